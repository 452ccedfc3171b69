"""The dashboard as a static site."""

from __future__ import annotations

import logging
import shutil
from pathlib import Path

from shallowrs.catalog.listing import Listing
from shallowrs.dashboard.assets import ASSETS, asset, base_map_of
from shallowrs.dashboard.downloads import prepared
from shallowrs.dashboard.pages import Pages
from shallowrs.errors import InputError, explain
from shallowrs.store.checksums import require_whole
from shallowrs.store.digests import code_version
from shallowrs.store.files import claim_folder, write_text
from shallowrs.store.record import REPORT, THUMBNAIL
from shallowrs.store.workspace import Workspace

_DATA = ("tiles", "downloads")


def write_site(workspace: Workspace, folder: Path, *, with_data: bool = True, base_map: str | None = None) -> Path:
    """Write or update the site, which needs nothing outside its folder. Returns its first page."""
    held: dict[str, set[str]] = {}
    pages = Pages(workspace, base_map_of(base_map), held)
    claim_folder(folder, "site")
    for name in ASSETS:
        write_text(folder / name, asset(name))
    wanted = set()
    for listing in pages.health.versions:
        copy = folder / "products" / listing.name / listing.version
        copy.mkdir(parents=True, exist_ok=True)
        wanted |= {copy, copy.parent}
        for file in (listing.folder(workspace) / REPORT, listing.folder(workspace) / THUMBNAIL):
            if file.exists() and _size(copy / file.name) != _size(file):
                (copy / file.name).write_bytes(file.read_bytes())
        if with_data and listing.current and _write_data(pages, listing, copy):
            held[listing.key] = {file.name for file in copy.glob("downloads/*")}
        else:
            _remove_data(copy)
    for name in pages.versions:
        _write(folder / "products" / name / "index.html", pages.product(name))
    for site in pages.sites:
        wanted.add(folder / "sites" / site.name)
        _write(folder / "sites" / site.name / "index.html", pages.site(site.name))
    write_text(folder / "coast.js", pages.coast())
    write_text(folder / "index.html", pages.overview())
    for pruned in {*folder.glob("products/*/"), *folder.glob("products/*/*/"), *folder.glob("sites/*/")} - wanted:
        shutil.rmtree(pruned, ignore_errors=True)
    return folder / "index.html"


def _write_data(pages: Pages, listing: Listing, copy: Path) -> bool:
    """A version's tiles and smaller downloads, unless they are there. One that is damaged does not stop the site."""
    mark = copy / "tiles" / "written-by"
    if mark.exists() and mark.read_text() == code_version():
        return True
    if not (tiles := pages.tiles(listing)):
        return False
    try:
        require_whole(listing.folder(pages.workspace))
        _remove_data(copy)
        for path in tiles.paths():
            _write(copy / "tiles" / path, tiles.script(path) or "")
        (copy / "downloads").mkdir()
        for download in (offer for offer in pages.downloads(listing) if offer.is_small):
            with prepared(pages.workspace, listing, download) as file:
                shutil.copyfile(file, copy / "downloads" / download.filename)
    except InputError as error:
        logging.getLogger("shallowrs").warning(
            "The site has no map or downloads of %s: %s", listing.name, explain(error)
        )
        return False
    _write(mark, code_version())
    return True


def _remove_data(copy: Path) -> None:
    for name in _DATA:
        shutil.rmtree(copy / name, ignore_errors=True)


def _write(file: Path, text: str) -> None:
    """Without waiting for the disk, as there are very many."""
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8", errors="replace")


def _size(file: Path) -> int | None:
    return file.stat().st_size if file.exists() else None
