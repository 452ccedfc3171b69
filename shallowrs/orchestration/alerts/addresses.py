"""Who is told of what."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from shallowrs.dashboard.health import WHOLE_SERVICE
from shallowrs.errors import InputError, ServiceError
from shallowrs.orchestration.alerts.sending import is_understood
from shallowrs.readers.containers.text import read_text
from shallowrs.specs.environment import expanded
from shallowrs.specs.file import specs_in
from shallowrs.specs.ingest import IngestSpec
from shallowrs.specs.loading import Origin, SpecFile
from shallowrs.specs.yaml_text import MAX_SPEC_BYTES, parse_yaml
from shallowrs.store.cache import local_flows
from shallowrs.store.workspace import Workspace


class Addresses:
    """SHALLOWRS_WEBHOOK, and each ingest spec's `webhook`. Either may hold several, between spaces."""

    def __init__(self, workspace: Workspace, other_specs: Sequence[Path]) -> None:
        self._default = os.environ.get("SHALLOWRS_WEBHOOK", "").split()
        specs = list(other_specs)
        with suppress(Exception):  # a workspace that cannot be read is itself worth an alert
            specs += specs_in(local_flows(workspace))
        self._own = dict(pair for spec in specs for pair in _webhooks_in(spec))
        self.all = list(dict.fromkeys([*self._default, *(url for urls in self._own.values() for url in urls)]))

    def of(self, source: str) -> list[str]:
        return self.all if source == WHOLE_SERVICE else self._own.get(source) or self._default


def default_heartbeat() -> str | None:
    return os.environ.get("SHALLOWRS_HEARTBEAT") or None


def check_environment() -> None:
    """A service must not find out at its first failure that nobody can be told."""
    if not all(map(is_understood, os.environ.get("SHALLOWRS_WEBHOOK", "").split())):
        raise ServiceError("SHALLOWRS_WEBHOOK is neither an http(s) URL nor an address that Apprise knows.")
    if not (default_heartbeat() or "http://").startswith(("http://", "https://")):
        raise ServiceError("SHALLOWRS_HEARTBEAT is no http or https URL.")


def check_spec(file: SpecFile[IngestSpec]) -> None:
    if not all(map(is_understood, (expanded(file.spec.webhook, file.origin, ("webhook",)) or "").split())):
        cause = "is neither an http(s) URL nor an address that Apprise knows"
        raise file.error(("webhook",), cause, "Start it with https://, or write one like mailtos://")
    if not (heartbeat_of(file) or "http://").startswith(("http://", "https://")):
        raise file.error(("heartbeat",), "is no http or https URL", "Start it with https://")


def heartbeat_of(file: SpecFile[IngestSpec]) -> str | None:
    return expanded(file.spec.heartbeat, file.origin, ("heartbeat",))


def _webhooks_in(spec: Path) -> Iterator[tuple[str, list[str]]]:
    """By the file's name and by the source's. They are needed most when the rest of the spec is broken."""
    with suppress(InputError, OSError):
        if "webhook" in (text := read_text(spec, MAX_SPEC_BYTES)):
            fields = _readable_fields(text, spec)
            if isinstance(webhook := fields.get("webhook"), str):
                urls = expanded(webhook, Origin(spec.parent, spec), ("webhook",)).split()
                usable = list(filter(is_understood, urls))
                yield from ((spec.name, usable), (str(fields.get("name")), usable))


def _readable_fields(text: str, spec: Path) -> dict[str, Any]:
    """Of a file that is no YAML, those of the two lines that are."""

    def fields_in(part: str) -> dict[str, Any]:
        with suppress(InputError):
            if isinstance(fields := parse_yaml(part, spec).data, dict):
                return fields
        return {}

    lines = re.findall(r"^(?:name|webhook):.*", text, re.MULTILINE)
    return fields_in(text) or {name: value for line in lines for name, value in fields_in(line).items()}
