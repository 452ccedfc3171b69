"""Archives of simulated Sentinel-2 tiles: a real STAC server and a file server, both on loopback."""

import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from rasterio.warp import transform_bounds

from shallowrs.orchestration.server import free_port
from shallowrs.simulation.reef import CRS, NORTH, WEST
from tests.servers import await_port, running

BANDS = {"blue": "B02", "green": "B03", "red": "B04", "nir": "B08"}
PLACE = rasterio.Affine(10, 0, WEST, 0, -10, NORTH)


def area_of(shape, place=PLACE, crs=CRS, margin=1):
    """In degrees, just within an image."""
    corners = *(place @ (margin, shape[0] - margin)), *(place @ (shape[1] - margin, margin))
    return list(transform_bounds(crs, 4326, *corners))


def write_tile(folder, name, time, reflectance, *, base=".", place=PLACE, crs=CRS, cloud=None, offset=1000, **about):
    """A COG for each band and an SCL at 20 m. Returns the item, in Earth Search's dialect."""

    def write(key, values, transform):
        shape, layout = values.shape[::-1], {"blocksize": 128, "compress": "none"}
        with rasterio.open(
            folder / f"{name}_{key}.tif", "w", "COG", *shape, 1, crs, transform, values.dtype, 0, **layout
        ) as file:
            file.write(values, 1)
        return {"href": f"{base}/{name}_{key}.tif", "type": "image/tiff; application=geotiff", "roles": ["data"]}

    stored = np.nan_to_num(reflectance * 1e4 + offset).round().astype(np.uint16)
    scaling = {"raster:bands": [{"nodata": 0, "scale": 1e-4, "offset": -0.1}]}
    assets = {
        key: write(band, values, place) | {"eo:bands": [{"name": key, "common_name": key}]} | scaling
        for (key, band), values in zip(BANDS.items(), stored, strict=True)
    }
    if cloud is not None:
        assets["scl"] = write("SCL", np.where(cloud[::2, ::2], 9, 6).astype(np.uint8), place @ place.scale(2))
    west, south, east, north = bbox = area_of(stored.shape[1:], place, crs, margin=0)
    spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
    rings = [[[[w, south], [e, south], [e, north], [w, north], [w, south]]] for w, e in spans]
    return {
        "type": "Feature",
        "stac_version": "1.0.0",
        "id": name,
        "collection": "s2",
        "bbox": bbox,
        "geometry": {"type": "MultiPolygon", "coordinates": rings},
        "properties": {"datetime": time, "platform": "sentinel-2a", "s2:processing_baseline": "05.09", **about},
        "links": [],
        "assets": assets,
    }


def write_catalogue(folder, items):
    """A static one, with a collection between its root and the items."""
    for item in items:
        (folder / f"{item['id']}.json").write_text(json.dumps(item))
    links = [{"rel": "item", "href": f"./{item['id']}.json"} for item in items]
    common = {"stac_version": "1.0.0", "description": "Simulated."}
    (folder / "s2.json").write_text(json.dumps(common | {"type": "Collection", "id": "s2", "links": links}))
    root = common | {"type": "Catalog", "id": "root", "links": [{"rel": "child", "href": "s2.json"}]}
    (folder / "catalog.json").write_text(json.dumps(root))
    return folder / "catalog.json"


@contextmanager
def file_server(folder):
    port = free_port()
    with running("tests.file_server", port, folder):
        await_port(port)
        yield f"http://127.0.0.1:{port}"


def requests_to(folder):
    """The path, bytes sent and Authorization header of each since the last call."""
    log = folder / "requests.log"
    lines = log.read_text().splitlines() if log.exists() else []
    log.write_text("")
    return [json.loads(line) for line in lines]


@contextmanager
def stac_server(folder, items):
    port, listed = free_port(), folder / "items.json"
    listed.write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    command = [
        Path(sys.executable).with_name("rustac"),
        "serve",
        "--create-collections",
        "-a",
        f"127.0.0.1:{port}",
        listed,
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            await_port(port)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()
