"""Sea truth as an input."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from shallowrs.specs.tables import TableSource

SoundingRole = Literal["lat", "lon", "x", "y", "depth"]


class TruthSource(TableSource):
    """Measured depths: a terrain model, soundings, a lidar point cloud or ICESat-2's ATL24; or a folder of points."""

    reader: ClassVar[str] = "shallowrs.readers.truth.depths:read_truth"

    columns: tuple[str, ...] | dict[SoundingRole, str] | None = None
    """What the columns hold, in order, such as [id, lat, lon, depth]; or their names, such as {depth: Z_MSL}."""
    positive: Literal["down", "up"] | None = None
    """`down` for depths, `up` for elevations. Needed unless the file's names and values agree on one."""
    units: Literal["m", "dm", "cm", "mm", "ft", "fathoms"] | None = None
    """The units of depth. The default is the file's, or else metres."""
    crs: str | None = None
    """Such as EPSG:32755. The default is the file's; failing that, degrees if the numbers allow, or the scene's."""
    datum_offset_m: float = 0.0
    """Added to every depth: how far the level that depths are wanted from lies above the survey's datum."""
    nodata: float | None = None
    """A stored number that means no depth, besides the file's own and customary ones such as -9999."""
    layer: str | None = None
    """The layer of a GeoPackage, or the variable of a NetCDF file, where there are several."""
    classes: tuple[Annotated[int, Field(ge=0, le=255)], ...] | None = Field(None, min_length=1)
    """The classes of a LAS file to read. The default is the sea bed (40; else 26 and 29), or else the ground (2)."""
    min_confidence: float | None = Field(None, ge=0, le=1)
    """The least confidence at which an ICESat-2 photon counts as sea floor. The default is 0.6."""
