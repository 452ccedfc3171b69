"""Which files go with the one that was named, judged by names alone, so that a remote delivery can be fetched whole."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath


@dataclass(frozen=True)
class Companions:
    """Those files of one folder whose names begin with `start` and pass `test`."""

    folder: PurePosixPath
    start: str = ""
    test: Callable[[str], object] = bool
    """Given a file's path within the folder."""
    deep: bool = False
    """Whether the folders below count too."""

    @property
    def prefix(self) -> str:
        return "" if self.folder == PurePosixPath() else f"{str(self.folder).rstrip('/')}/"

    def among(self, listing: Sequence[str]) -> Iterator[str]:
        """`listing` is sorted."""
        prefix = self.prefix
        for at in range(bisect_left(listing, prefix + self.start), len(listing)):
            if not listing[at].startswith(prefix + self.start):
                return
            within = listing[at][len(prefix) :]
            if (self.deep or "/" not in within) and self.test(within):
                yield listing[at]


def namesakes(named: PurePosixPath) -> Companions:
    """The file itself, and such as x.hdr beside x.img, x.img beside x.img.hdr, or x.dbf beside x.shp."""
    return Companions(named.parent, named.stem, lambda name: f"{name}.".startswith(f"{named.stem}."))
