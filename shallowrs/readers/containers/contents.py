"""The files among which a scene is looked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

from shallowrs.errors import InputError
from shallowrs.readers.containers.archive import Member, is_archive, members_of


@dataclass(frozen=True)
class Contents:
    """What a path names: one file, or all files of a folder or an archive."""

    path: Path
    variable: str | None = None
    """Which scene is wanted, of a file that holds several."""
    units: str | None = None
    """Radiance or reflectance, from a delivery that can give either."""
    bands: int | None = None
    """How many bands the spec describes, for a cube that does not say which of its axes they lie along."""
    band_axis: int | None = None
    """That axis, where the supplier's layout fixes it."""

    @cached_property
    def is_bundle(self) -> bool:
        # A raw cube may begin with any bytes, even an archive's.
        has_header = self.path.suffix.lower() not in (".zip", ".tar", ".gz", ".tgz") and any(
            self.beside(Member(self.path), f"{base}.hdr") for base in (self.path.name, self.path.stem)
        )
        return self.path.is_dir() or (not has_header and is_archive(self.path))

    @cached_property
    def named(self) -> list[Member]:
        return members_of(self.path) if self.is_bundle else [Member(self.path)]

    def beside(self, member: Member, name: str) -> Member | None:
        """The file called `name` in the member's folder, whatever the case of its extension."""
        if member.inside is not None:
            return self._by_place.get(str(member.place.parent / name).casefold())
        if PurePosixPath(name.replace("\\", "/")).name != name or "\x00" in name or len(name.encode()) > 255:
            return None
        stem, dot, suffix = name.rpartition(".")
        spellings = (member.path.parent / f"{stem}{dot}{case}" for case in (suffix, suffix.lower(), suffix.upper()))
        return next((Member(file) for file in spellings if file.is_file()), None)

    def around(self, member: Member) -> list[Member]:
        """The files in the member's folder."""
        if member.inside is None:
            return members_of(member.path)
        return [other for other in self.named if other.place.parent == member.place.parent]

    def only(self, members: Sequence[Member]) -> Member | None:
        """The one scene of these, if there is any."""
        if len(members) > 1:
            names = ", ".join(str(member).removeprefix(f"{self.path}/") for member in members[:3])
            raise InputError(
                f"it holds {len(members)} scenes (such as {names})", file=self.path, fix="Name one of them"
            )
        return members[0] if members else None

    @cached_property
    def _by_place(self) -> dict[str, Member]:
        return {str(member.place).casefold(): member for member in self.named}
