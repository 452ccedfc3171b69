"""Checksums of a version's files, in the form that `b3sum --check` reads."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from shallowrs.errors import InputError
from shallowrs.store.digests import blake3_of
from shallowrs.store.files import flush, write_text
from shallowrs.store.places import files_in, is_remote, remove_file
from shallowrs.store.record import MANIFEST, STORE

CHECKSUMS = "checksums.blake3"
_ADDED = "was added"


def seal(folder: Path) -> None:
    """Record every file's checksum, and see that it has reached the disk."""
    for name in files_in(folder):
        if name.endswith(".partial"):  # left by a Dask worker that died
            remove_file(folder / name)
    with ThreadPoolExecutor(8) as pool:
        flushed = pool.map(flush, () if is_remote(folder) else list(folder.rglob("*")))
        digests = _digests(folder)
        list(flushed)
    write_text(folder / CHECKSUMS, "".join(f"{digest}  {name}\n" for name, digest in digests.items()))


def damage_in(folder: Path) -> list[str]:
    """How a version's files differ from what was sealed."""
    try:
        lines = (folder / CHECKSUMS).read_text(encoding="utf-8", errors="replace").splitlines()
    except FileNotFoundError:
        return [f"{CHECKSUMS} is missing"]
    sealed = {line[66:]: line[:64] for line in lines}
    found = _digests(folder)
    return [
        f"{name} {'is missing' if name not in found else _ADDED if name not in sealed else 'has changed'}"
        for name in sorted(sealed.keys() | found.keys())
        if sealed.get(name) != found.get(name)
    ]


def harm_in(folder: Path) -> list[str]:
    """The damage, less files that were only put beside the product. An added chunk does change its values."""

    def is_harmless(name: str) -> bool:
        return not name.startswith(f"{STORE}/") or name.endswith((".aux.xml", ".gmac")) or "/._" in name

    damage = damage_in(folder)
    return [line for line in damage if not (line.endswith(_ADDED) and is_harmless(line.removesuffix(f" {_ADDED}")))]


def require_whole(folder: Path) -> None:
    """Before a version's values are handed on. A report that is lost does not hold them back."""
    if harm := [line for line in harm_in(folder) if line.startswith((STORE, MANIFEST, CHECKSUMS))]:
        fix = "Run its spec again, which replaces it, or restore it from a backup"
        raise InputError(f"is damaged: {in_brief(harm)}", file=folder, fix=fix)


def in_brief(damage: Sequence[str]) -> str:
    return "; ".join(damage[:5]) + (f"; and {len(damage) - 5} more" if damage[5:] else "")


def _digests(folder: Path) -> dict[str, str]:
    litter = {CHECKSUMS, ".DS_Store", "Thumbs.db", "desktop.ini"}
    names = [name for name in files_in(folder) if name.rpartition("/")[2] not in litter]
    with ThreadPoolExecutor() as pool:
        return dict(zip(names, pool.map(blake3_of, (folder / name for name in names)), strict=True))
