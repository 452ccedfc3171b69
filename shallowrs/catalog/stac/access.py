"""Reaching a catalogue and its files: retries, headers and signed URLs. No credential leaves this module."""

from __future__ import annotations

import json
import re
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl, unquote, urljoin, urlsplit

from shallowrs.catalog.sources import path_in_spec
from shallowrs.errors import InputError, ServiceError, redact
from shallowrs.readers.containers.text import read_text
from shallowrs.specs.environment import expanded, secrets_in
from shallowrs.specs.loading import Origin
from shallowrs.specs.search import Search

if TYPE_CHECKING:
    from pystac_client.stac_api_io import StacApiIO
    from rasterio import DatasetReader

RETRIES, FIRST_DELAY_S, PATIENCE_S = 4, 1.0, 60
TOKEN_LIFE_S = 600  # archives give theirs most of an hour
_WEB = ("http://", "https://")


class Access:
    def __init__(self, search: Search, origin: Origin) -> None:
        self.origin = origin
        self._secrets = secrets_in(search.headers) + secrets_in(search.stac) * (
            "://" in search.stac or "$" in search.stac
        )
        url = expanded(search.stac, origin, ("search", "stac")).removeprefix("file://")
        if "://" in url and not url.startswith(_WEB):
            raise self.error("stac", "a catalogue is read over http or https, or from a path", "Use its https URL")
        self.is_local = not url.startswith(_WEB)
        self.root = path_in_spec(url, origin.folder).as_uri() if self.is_local else url.partition("?")[0]
        self._query = {} if self.is_local else dict(parse_qsl(urlsplit(url).query))
        self._headers: dict[str, str] = expanded(search.headers, origin, ("search", "headers"))
        if any(re.search(r"[^ -~]", name + value) for name, value in self._headers.items()):
            raise self.error("headers", "a header holds a line break, or a letter that is not ASCII", "Remove it")
        self._token_url = expanded(search.token_url, origin, ("search", "token_url"))
        self._token, self._token_time, self._token_lock = "", -float("inf"), threading.Lock()

    def error(self, field: str, cause: str, fix: str = "") -> InputError:
        return self.origin.error(("search", field), self.scrubbed(cause), fix)

    def scrubbed(self, text: str) -> str:
        for secret in (*self._secrets, *self._query.values(), self._token):
            text = text.replace(secret, "***") if len(secret) > 3 else text
        return redact(text)

    @cached_property
    def io(self) -> StacApiIO:
        from pystac_client.stac_api_io import StacApiIO
        from urllib3 import Retry

        def with_credentials(request: Any) -> Any:
            if self._is_own(request.url):
                request.headers, request.params = request.headers | self._headers, self._query | request.params
            return request

        busy = (408, 429, 500, 502, 503, 504)
        retry = Retry(RETRIES, backoff_factor=FIRST_DELAY_S / 2, status_forcelist=busy, allowed_methods=None)
        return StacApiIO(request_modifier=with_credentials, timeout=PATIENCE_S, max_retries=retry)

    def resolved(self, href: str, base: str) -> str:
        """A link as a URL. Only a catalogue on this machine may point at this machine's files."""
        url = urljoin(base, href)
        if not url.startswith((*_WEB, "s3://", *["file://"] * base.startswith("file://"))):
            raise InputError(self.scrubbed(f"{url} is not a link that is followed"))
        return url

    def document(self, url: str, field: str = "stac") -> dict[str, Any]:
        with self.asking(url, field):
            text = self.io.read_text(url) if url.startswith(_WEB) else read_text(_path_of(url), 1 << 28)
            if isinstance(found := json.loads(text), dict):
                return found
            raise ValueError(url)

    @contextmanager
    def asking(self, url: str, field: str = "stac") -> Iterator[None]:
        from pystac_client.exceptions import APIError

        try:
            yield
        except APIError as error:
            status = getattr(error, "status_code", None)
            if status in (401, 403):
                fix = "Give its credentials under `search.headers`, as {Authorization: Bearer ${TOKEN}}"
                raise self.error(field, f"{url} refuses the request (HTTP {status})", fix) from None
            if status and status < 500:
                raise self.error(field, f"{url} answers HTTP {status}: {str(error)[:200]!r}", "Check it") from None
            said = (
                f"The STAC catalogue at {url} does not answer, after {RETRIES} more tries. Check the URL, or try later."
            )
            raise ServiceError(self.scrubbed(said)) from None
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise self.error(field, f"{url} is not the JSON that STAC has there", "Give the catalogue's root") from None

    @contextmanager
    def raster(self, url: str) -> Iterator[DatasetReader]:
        """A GeoTIFF or JPEG 2000 file, of which only the blocks that are read are fetched."""
        import rasterio
        from rasterio._err import CPLE_BaseError
        from rasterio.errors import NotGeoreferencedWarning, RasterioError

        options = {
            "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
            "GDAL_HTTP_MAX_RETRY": RETRIES,
            "GDAL_HTTP_RETRY_DELAY": FIRST_DELAY_S,
            "GDAL_HTTP_TIMEOUT": 5 * PATIENCE_S,
            "GDAL_HTTP_CONNECTTIMEOUT": PATIENCE_S,
            "CPL_VSIL_CURL_NON_CACHED": "/vsicurl/",  # or a failure is remembered for as long as a service runs
        }
        if self._is_own(url) and self._headers:
            options["GDAL_HTTP_HEADERS"] = (
                "\r\n".join(f"{name}: {value}" for name, value in self._headers.items()) + "\r\n"
            )
        driver = "JP2OpenJPEG" if urlsplit(url).path.lower().endswith(".jp2") else "GTiff"
        where = _path_of(url) if url.startswith("file://") else self._signed(url)
        warnings.filterwarnings("ignore", category=NotGeoreferencedWarning, module="rasterio")
        try:
            with rasterio.Env(**options), rasterio.open(where, driver=driver) as file:
                if not file.crs:
                    raise RasterioError("it is not on a map")
                yield file
        except (RasterioError, CPLE_BaseError) as error:
            reason = re.sub(r"\?[^\s'\"]*", "", str(error.__cause__ or error))
            fix = "It may need `search.token_url` or `search.headers`" if re.search(r"\b40[139]\b", reason) else ""
            raise InputError(self.scrubbed(f"{url.partition('?')[0]} cannot be read: {reason}"), fix=fix) from None

    def _is_own(self, url: str) -> bool:
        one, other = urlsplit(url), urlsplit(self.root)
        return (one.scheme, one.hostname, one.port) == (other.scheme, other.hostname, other.port)

    def _signed(self, url: str) -> str:
        if not self._token_url or "?" in url or not url.startswith(_WEB):
            return url
        with self._token_lock:
            if time.monotonic() - self._token_time > TOKEN_LIFE_S:
                token = self.document(self._token_url, "token_url").get("token")
                if not isinstance(token, str):
                    raise self.error("token_url", "its answer has no `token`", "Check the URL")
                self._token, self._token_time = token.lstrip("?"), time.monotonic()
            return f"{url}?{self._token}"


def _path_of(url: str) -> Path:
    return Path(unquote(re.sub(r"^/(?=[A-Za-z]:)", "", urlsplit(url).path)))
