"""One message to one address. An address is itself a credential, so none is ever shown."""

from __future__ import annotations

import html
import json
import logging
import re
from dataclasses import asdict, dataclass, replace
from http.client import HTTPException
from typing import Any
from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request

from shallowrs.errors import redact
from shallowrs.store.files import now

_TIMEOUT_S = 10
# The webhooks of Teams, Google Chat and Discord, as those show them. They take nothing but their own kind of body.
_CHAT = re.compile(
    r"https://([\w.-]+\.(logic\.azure|powerplatform)\.[a-z.]+|chat\.googleapis\.com|discord(app)?\.com)[:/]", re.I
)
_log = logging.getLogger("shallowrs")


@dataclass(frozen=True)
class Alert:
    event: str  # failed, rejected, late or recovered
    name: str
    reason: str


def is_plain(url: str) -> bool:
    """Whether it gets our own JSON. Every other address is Apprise's.

    >>> is_plain("https://example.org/hook"), is_plain("mailto://example.org")
    (True, False)
    """
    return url.lower().startswith(("http://", "https://")) and not _CHAT.match(url)


def is_understood(url: str) -> bool:
    return is_plain(url) or _service(url) is not None


def send(url: str, alert: Alert) -> bool:
    """Whether it got through. An address that is down never fails a run."""
    alert = replace(alert, reason=redact(alert.reason))
    fault = _post_json(url, alert) if is_plain(url) else _notify(url, alert)
    if fault:
        _log.warning("The webhook was not told that %s %s: %s.", alert.name, alert.event, fault)
    return fault is None


def beat(url: str | None) -> None:
    """Tell a dead man's switch that we are alive."""
    if url and (fault := _request(url)):
        _log.warning("The heartbeat did not get through: %s.", fault)


def _post_json(url: str, alert: Alert) -> str | None:
    # Slack and Mattermost show `text`, and read <...> in it as a mention or a link.
    text = html.escape(f"shallowrs: {alert.name} {alert.event}. {alert.reason}", quote=False)
    return _request(url, json.dumps(asdict(alert) | {"time": now(), "text": text}).encode())


def _request(url: str, body: bytes | None = None) -> str | None:
    """What went wrong, if anything."""
    opener = OpenerDirector()  # with these handlers alone, it follows no redirect and opens no file: URL
    for handler in (ProxyHandler(), HTTPHandler(), HTTPSHandler()):
        opener.add_handler(handler)
    try:
        answer = opener.open(Request(url, body, {"Content-Type": "application/json"} if body else {}), None, _TIMEOUT_S)
        if answer is None:
            raise ValueError
        with answer:
            return None if answer.status < 300 else f"it answered {answer.status}"
    except (OSError, HTTPException):
        return "it cannot be reached"
    except ValueError:
        return "it is no http or https URL"


def _notify(url: str, alert: Alert) -> str | None:
    if (service := _service(url)) is None:
        return "Apprise does not understand its address"
    name, reason = _inert(alert.name), _inert(alert.reason)
    title = f"shallowrs: {' '.join(name.split())} {alert.event}"
    level = {"recovered": "success", "failed": "failure"}.get(alert.event, "warning")
    sent = service.notify(title=title, body=reason or title, notify_type=level, body_format="text")
    return None if sent else "it cannot be reached, or refused the message"


def _service(url: str) -> Any:
    import apprise

    quiet = logging.getLogger("apprise")  # its warnings quote parts of the address
    quiet.propagate = False
    service = apprise.Apprise(asset=apprise.AppriseAsset(app_id="shallowrs", app_desc="shallowrs", image_url_mask=""))
    return service if service.add(url) else None


def _inert(text: str) -> str:
    """A file's name must not mention anyone, or hide a link. A space of no width breaks each chat's syntax for it."""
    text = text.encode(errors="replace").decode()
    return re.sub(r"<|(?<!\w)@|\](?=\()", "\\g<0>\u200b", text)
