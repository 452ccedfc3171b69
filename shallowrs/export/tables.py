"""CSV and XYZ."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Transformer

from shallowrs.export.rasters import DEPTHS, band_labels, identity, plain_maps, rasters, standing
from shallowrs.store.files import replacing, write_text
from shallowrs.store.georeference import is_mapped


def write_csv(product: xr.Dataset, variables: Sequence[str], stem: Path) -> Iterator[Path]:
    """A table for each set of dimensions. Rasters make one of pixels; those with bands only if they are asked for."""
    maps = rasters(product)
    beside_depths = standing(product) if "vertical_datum" in product.attrs else {}
    by_dimensions = defaultdict(list)
    for name in variables or map(str, product.data_vars):
        if name not in maps:
            by_dimensions[tuple(sorted(map(str, product[name].dims)))].append(name)
    for dimensions, names in by_dimensions.items():
        part = product[names].drop_vars([name for name, coord in product[names].coords.items() if not coord.ndim])
        table = part.to_dataframe().reset_index() if dimensions else part.expand_dims("row").to_dataframe()
        table = table.assign(**beside_depths)
        yield _write([table], Path(f"{stem}_{'_'.join(names if variables else dimensions or ('scalars',))}.csv"))
    if names := [name for name in variables if name in maps] if variables else plain_maps(product):
        tables = (table.assign(**standing(product)) for table in _pixels(product, names))
        yield _write(tables, Path(f"{stem}_{'_'.join(names) if variables else 'pixels'}.csv"))


def write_xyz(product: xr.Dataset, variables: Sequence[str], stem: Path) -> Iterator[Path]:
    """Pixel centres in the product's CRS, and one value: by default the depth, positive down."""
    for name in (name for name in variables or DEPTHS if name in plain_maps(product)):
        tables = (table[["x", "y", name]] for table in _pixels(product, [name]))
        path = Path(f"{stem}_{name}.xyz")
        _describe_beside(path, product)
        yield _write(tables, path, sep=" ", header=False)


def _describe_beside(path: Path, product: xr.Dataset) -> None:
    """XYZ has room for numbers alone. GDAL and QGIS find the CRS and the datum in this side file."""
    about = ElementTree.Element("PAMDataset")
    if is_mapped(product):
        ElementTree.SubElement(about, "SRS").text = product.rio.crs.to_wkt()
    tags = ElementTree.SubElement(about, "Metadata")
    for key, value in identity(product).items():
        ElementTree.SubElement(tags, "MDI", key=key).text = value
    write_text(Path(f"{path}.aux.xml"), ElementTree.tostring(about, encoding="unicode"))


def _pixels(product: xr.Dataset, names: Sequence[str]) -> Iterator[pd.DataFrame]:
    """The pixels at which the first variable has a value."""
    to_degrees = Transformer.from_crs(product.rio.crs, "EPSG:4326", always_xy=True) if is_mapped(product) else None
    transform = product.rio.transform()
    for top, layers in _strips(product, names):
        rows, columns = np.nonzero(np.isfinite(next(iter(layers.values()))))
        x, y = transform @ (columns + 0.5, rows + top + 0.5)
        place = {"x": x.round(8), "y": y.round(8)}
        if to_degrees:
            place |= zip(("lon", "lat"), np.round(to_degrees.transform(x, y), 7), strict=True)
        yield pd.DataFrame(place | {label: layer[rows, columns] for label, layer in layers.items()})


def _strips(product: xr.Dataset, names: Sequence[str]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Whole rows, in order, as GDAL needs them in XYZ: read a chunk high, and handed on a few at a time."""
    height = max(product[names[0]].chunksizes["y"])
    for top in range(0, product.sizes["y"], height):
        layers: dict[str, Any] = {}
        for name in names:
            values = product[name].isel(y=slice(top, top + height)).transpose(..., "y", "x").values
            layers |= zip(band_labels(product[name]), values.reshape(-1, *values.shape[-2:]), strict=True)
        for row in range(0, values.shape[-2], 64):
            yield top + row, {label: layer[row : row + 64] for label, layer in layers.items()}


def _write(tables: Iterable[pd.DataFrame], path: Path, sep: str = ",", header: bool = True) -> Path:
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        for index, table in enumerate(tables):
            words = {name: column for name, column in table.items() if column.dtype.kind in "OTU"}
            text = {name: cells.map({cell: _as_text(cell) for cell in cells.unique()}) for name, cells in words.items()}
            shown = table.assign(**text).rename(columns=_as_text)
            shown.to_csv(file, sep=sep, header=header and not index, index=False, lineterminator="\n")
    return path


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula."""
    return (
        f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else cell
    )
