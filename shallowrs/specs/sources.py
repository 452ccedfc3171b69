"""The inputs that specs share: scenes, spectra, bands, sea truth and polygons."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field, PositiveFloat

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


Wavelength = Annotated[float, Field(le=1e6), AfterValidator(_check_nanometres)]
Bounds = Annotated[tuple[float, float, float, float], AfterValidator(_check_bounds)]
SoundingRole = Literal["lat", "lon", "x", "y", "depth"]


class TableSource(Source):
    """An input that may be a table: delimited text or an xlsx workbook."""

    sheet: str | None = None
    """The sheet of a workbook. The default is the first that holds numbers."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where cells like 1,234 leave it open."""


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
    """The bands to read, by name or by number from 1. The default is all that are not marked as bad."""
    variable: str | None = None
    """The variable of a NetCDF file or Zarr store, or what its bands' names begin with, such as rhos."""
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
    crop: Bounds | PolygonSource | None = None
    """[west, south, east, north] in degrees or the scene's coordinates; or a polygon, outside which is no data."""


class SpectrumSource(TableSource):
    """Reflectance from the field or a library: ASD, .sed, .sig, ECOSTRESS, ENVI .sli, or a table."""

    reader: ClassVar[str] = "shallowrs.readers.spectra.spectrum:read_spectrum"

    units: Literal["fraction", "percent"] | None = None
    """The scale of the values, where the file leaves it open."""
    scale: PositiveFloat | None = None
    """In place of `units`, what turns the values into reflectance of 0 to 1, such as 0.0001."""
    spectrum: int | str | None = None
    """One of a file's several spectra, by name or by number from 1; or `mean`."""


class RadianceSource(TableSource):
    """A spectrum of radiance."""

    reader: ClassVar[str] = "shallowrs.readers.spectra.spectrum:read_radiance"

    units: str | None = None
    """Such as uW/cm2/sr/nm or W/m2/sr/um, where the file does not say."""
    spectrum: int | str | None = None
    """One of a file's several spectra, by name or by number from 1; or `mean`."""


class BandsSource(TableSource):
    """Band centres and widths, in nanometres or micrometres: a table, or a scene that has them."""

    reader: ClassVar[str] = "shallowrs.readers.spectra.bands:read_bands"


class ResponseSource(TableSource):
    """A band's relative spectral response: a table of wavelength and response."""

    reader: ClassVar[str] = "shallowrs.readers.spectra.response:read_response"

    band: str | None = None
    """The name of the column, in a table with one for each band."""


class TruthSource(TableSource):
    """Measured depths: a terrain model on any grid, or points in a table, GeoPackage, Shapefile or GeoJSON."""

    reader: ClassVar[str] = "shallowrs.readers.truth.depths:read_truth"

    columns: tuple[str, ...] | dict[SoundingRole, str] | None = None
    """What the columns hold, in order, such as [id, lat, lon, depth]; or their names, such as {depth: Z_MSL}."""
    positive: Literal["down", "up"] | None = None
    """`down` for depths, `up` for elevations. Needed unless the file's names and values agree on one."""
    units: Literal["m", "cm", "mm", "ft", "fathoms"] | None = None
    """The units of depth. The default is the file's, or else metres."""
    crs: str | None = None
    """Such as EPSG:32755. The default is the file's; failing that, degrees if the numbers allow, or the scene's."""
    datum_offset_m: float = 0.0
    """Added to every depth: how far the level that depths are wanted from lies above the survey's datum."""
    nodata: float | None = None
    """A stored number that means no depth, besides the file's own and customary ones such as -9999."""
    layer: str | None = None
    """The layer of a GeoPackage, or the variable of a NetCDF file, where there are several."""
