"""What the pages load: our styles and scripts, Leaflet's, and a base map if the user names one."""

from __future__ import annotations

import os
import re
from importlib import metadata
from pathlib import Path

from shallowrs.errors import InputError, redact
from shallowrs.reports.page import templates

_SCRIPTS = ("common", "dashboard", "footprints", "values", "depth_map", "profile", "product", "site", "leaflet")
ASSETS = {"dashboard.css": "text/css", "leaflet.css": "text/css"} | {
    f"{name}.js": "text/javascript" for name in _SCRIPTS
}
_ORIGIN = re.compile(r"https?://[A-Za-z0-9.-]+(:[0-9]+)?(?=/)")


def asset(name: str) -> str:
    if name.startswith("leaflet."):
        file = metadata.distribution("xstatic-leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
        return re.sub(r"(?m)^//# sourceMappingURL=.*", "", Path(str(file)).read_text(encoding="utf-8"))
    own = (Path(__file__).parent / "templates" / name).read_text(encoding="utf-8")
    return templates().get_template("style.css").render() + own if name.endswith(".css") else own


def base_map_of(given: str | None) -> str:
    """The address of its tiles, or nothing."""
    url = given or os.environ.get("SHALLOWRS_BASE_MAP", "")
    if url and not (_ORIGIN.match(url) and all(part in url for part in ("{z}", "{x}", "{y}"))):
        fix = "Write it like https://HOST/PATH/{z}/{x}/{y}.png, with one host and no password"
        raise InputError("is no address of a base map's tiles", file=redact(url), fix=fix)
    return url


def policy(base_map: str) -> str:
    """The pages' Content-Security-Policy, by which the browser refuses whatever else they might ask for."""
    elsewhere = f" {origin[0]}" if (origin := _ORIGIN.match(base_map)) else ""
    return f"default-src 'none'; img-src 'self' data:{elsewhere}; style-src 'self'; script-src 'self'; base-uri 'none'"
