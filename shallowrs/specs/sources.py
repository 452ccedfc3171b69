"""The inputs that specs share: scenes and polygons."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from shallowrs.specs.base import Source


def _check_nanometres(wavelength: float) -> float:
    if wavelength < 100:
        raise ValueError(f"wavelengths are in nanometres: {wavelength:g} micrometres is {wavelength * 1000:g}")
    return wavelength


def _check_bounds(bounds: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    west, south, east, north = bounds
    if west >= east or south >= north:
        raise ValueError("bounds are west, south, east, north, with west less than east and south less than north")
    return bounds


def _iso_time(given: object) -> str:
    from shallowrs.readers.scenes.dating import as_text, as_time

    return as_text(as_time(given))


Wavelength = Annotated[float, Field(le=1e6), AfterValidator(_check_nanometres)]
Bounds = Annotated[tuple[float, float, float, float], AfterValidator(_check_bounds)]


class PolygonSource(Source):
    """An area: WKT, GeoJSON, a GeoPackage or a Shapefile."""

    reader: ClassVar[str] = "shallowrs.readers.vectors.polygons:read_polygons"

    crs: str | None = None
    """Such as EPSG:32755. The default is the file's; failing that, degrees if the numbers allow, or the scene's."""
    layer: str | None = None
    """The layer of a GeoPackage that has several."""


class SceneSource(Source):
    """An image, as its supplier delivers it. Set only what the file does not say itself."""

    reader: ClassVar[str] = "shallowrs.readers.scenes.opening:open_scene"

    sensor: str | None = None
    """Such as sentinel-2a, landsat-8 or worldview-2. A known sensor stands in for `wavelengths_nm`."""
    band_names: tuple[str, ...] | None = None
    """With `sensor`, which of its bands the file holds, in the file's order, such as [B4, B3, B2, B8]."""
    wavelengths_nm: tuple[Wavelength, ...] | None = None
    """The centre of each band of the file, in its order."""
    fwhm_nm: tuple[PositiveFloat, ...] | None = None
    """The full width at half maximum of each band of the file."""
    use_bands: tuple[int | str, ...] | None = Field(None, min_length=1)
    """The bands to read, by name or by number from 1. The default is all sound bands but a panchromatic one."""
    variable: str | None = None
    """The variable of a NetCDF file or Zarr store, or what the bands' names begin with, such as rhos."""
    units: Literal["reflectance", "radiance", "dn"] | None = None
    """What the scaled values are. The default is what the file says, or else dn: any gain and offset in each band."""
    radiance_units: str | None = None
    """The units of scaled radiance, such as uW/cm2/sr/nm. The default is the file's, or else W/m2/sr/um."""
    scale: PositiveFloat | tuple[PositiveFloat, ...] | None = None
    """A value is the stored number times `scale`, plus `offset`. One for all bands or one each; replaces the file's."""
    offset: float | tuple[float, ...] | None = None
    """Added after `scale`. One for all bands or one each; replaces the file's."""
    nodata: float | None = None
    """A stored number that means no data, besides the file's own."""
    saturation: float | None = None
    """The stored number at which the sensor clips. The default is the file's, or the largest of its type."""
    time: Annotated[str, BeforeValidator(_iso_time)] | None = None
    """When it was taken, as 2016-07-21T00:37:02Z or 2016-07-21. The default is the file's, or a date in its name."""
    crop: Bounds | PolygonSource | None = None
    """[west, south, east, north] in degrees or the scene's coordinates; or a polygon, outside which is no data."""
