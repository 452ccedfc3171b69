"""The dashboard over HTTP. It only reads, and a request's path is looked up, never joined to a folder."""

from __future__ import annotations

import io
import ipaddress
import shutil
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from shallowrs.catalog.listing import Listing
from shallowrs.dashboard.assets import ASSETS, asset, base_map_of, policy
from shallowrs.dashboard.downloads import prepared
from shallowrs.dashboard.pages import Pages
from shallowrs.dashboard.prometheus import metrics_text
from shallowrs.errors import ServiceError, explain
from shallowrs.store.record import REPORT, THUMBNAIL
from shallowrs.store.workspace import Workspace

_FILES = {REPORT: "text/html", THUMBNAIL: "image/png"}
_REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_FRESH_S = 2.0

Content = tuple[str, bytes | str | Path] | None  # a media type, and a body or a file to download


@contextmanager
def serving_dashboard(workspace: Workspace, host: str, port: int, base_map: str | None = None) -> Iterator[str]:
    """Serve in a thread for the length of the block, which is given the URL. Port 0 takes any free one."""
    base_map = base_map_of(base_map)
    try:
        server = _Server(workspace, host, port, base_map)
    except (OSError, OverflowError) as error:
        raise ServiceError(f"The dashboard cannot listen on {host}:{port} ({error}). Give another --port.") from None
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{f'[{host}]' if ':' in host else host}:{server.server_port}/"
        finally:
            server.shutdown()


class _Server(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, workspace: Workspace, host: str, port: int, base_map: str) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.workspace, self.is_private, self.base_map = workspace, _is_loopback(host), base_map
        self._lock, self._read_at = threading.Lock(), 0.0
        self._pages: Pages | None = None

    def pages(self) -> Pages:
        with self._lock:
            if self._pages is None or time.monotonic() - self._read_at > _FRESH_S:
                self._pages, self._read_at = Pages(self.workspace, self.base_map), time.monotonic()
            return self._pages

    def content(self, path: str, cleanup: ExitStack) -> Content:
        match [unquote(part) for part in path.split("/")[1:]]:
            case [""] | ["index.html"]:
                return "text/html", self.pages().overview()
            case ["metrics"]:
                return "text/plain; version=0.0.4", metrics_text(self.pages().health)
            case [name] if name in ASSETS:
                return ASSETS[name], asset(name)
            case ["products", name, "" | "index.html"] if name in self.pages().versions:
                return "text/html", self.pages().product(name)
            case ["sites", name, "" | "index.html"] if name in self.pages().site_of:
                return "text/html", self.pages().site(name)
            case ["coast.js"]:
                return "text/javascript", self.pages().coast()
            case ["products", name, version, *within]:
                for listing in self.pages().versions.get(name, ()):
                    if listing.version == version:
                        return self._of_version(listing, within, cleanup)
        return None

    def _of_version(self, listing: Listing, path: list[str], cleanup: ExitStack) -> Content:
        match path:
            case [filename] if filename in _FILES:
                file = listing.folder(self.workspace) / filename
                if file.is_file() and not file.is_symlink():
                    return _FILES[filename], file.read_bytes()
            case ["tiles", *within]:
                if (tiles := self.pages().tiles(listing)) and (script := tiles.script("/".join(within))):
                    return "text/javascript", script
            case ["downloads", filename]:
                for download in self.pages().downloads(listing):
                    if download.filename == filename:
                        file = cleanup.enter_context(prepared(self.workspace, listing, download))
                        return "application/octet-stream", file
        return None


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    server_version, sys_version, timeout = "shallowrs", "", 30

    def do_GET(self) -> None:
        # A page elsewhere could point a name of its own at 127.0.0.1, and read ours through it.
        if self.server.is_private and not _is_loopback(self.headers.get("Host", "localhost")):
            self._send(HTTPStatus.FORBIDDEN, "text/plain", "Ask for localhost, or serve with --host.")
            return
        with ExitStack() as cleanup:
            try:
                content = self.server.content(self.path.partition("?")[0], cleanup)
            except Exception as error:
                self._send(HTTPStatus.INTERNAL_SERVER_ERROR, "text/plain", explain(error))
                return
            self._send(HTTPStatus.OK if content else HTTPStatus.NOT_FOUND, *content or ("text/plain", "No such page."))

    do_HEAD = do_GET

    def _send(self, status: HTTPStatus, kind: str, content: bytes | str | Path) -> None:
        body = content.encode(errors="replace") if isinstance(content, str) else content
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8" if kind.startswith("text") else kind)
        self.send_header("Content-Length", str(len(body) if isinstance(body, bytes) else body.stat().st_size))
        if isinstance(body, Path):
            self.send_header("Content-Disposition", f"attachment; filename*=UTF-8''{quote(body.name)}")
        allowed = _REPORT_POLICY if self.path.partition("?")[0].endswith(REPORT) else policy(self.server.base_map)
        self.send_header("Content-Security-Policy", f"{allowed}; frame-ancestors 'none'")
        if kind == "text/javascript":  # tiles are scripts, which another site's page could otherwise load
            self.send_header("Cross-Origin-Resource-Policy", "same-origin")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "max-age=86400" if kind == "image/png" else "no-cache")
        with suppress(ConnectionError, TimeoutError):
            self.end_headers()
            if self.command == "GET":
                with io.BytesIO(body) if isinstance(body, bytes) else body.open("rb") as source:
                    shutil.copyfileobj(source, self.wfile)

    def log_message(self, *arguments: Any) -> None:
        """A line for every thumbnail would bury the service's own."""


def _is_loopback(host: str) -> bool:
    """`host` may have a port."""
    with suppress(ValueError):
        name = host if host.count(":") > 1 and "[" not in host else urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    return False
