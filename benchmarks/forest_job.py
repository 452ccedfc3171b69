"""The job as users do it without shallowrs: `python forest_job.py SCENE.tif SOUNDINGS.csv DEPTH.tif`.

scikit-learn's random forest, with its defaults, learns depth from Sentinel-2's bands at the soundings (latitude,
longitude, depth), and predicts it in all water. It imports nothing of ours.
"""

from __future__ import annotations

import sys

import numpy as np
import rasterio
from rasterio.transform import rowcol
from rasterio.warp import transform
from sklearn.ensemble import RandomForestRegressor

BANDS = [1, 2, 3, 4, 5, 8]  # coastal to red edge, then near infrared
LAND_NIR = 600


def main(scene: str, soundings: str, output: str) -> None:
    with rasterio.open(scene) as source:
        pixels, profile = source.read(BANDS), source.profile
    latitude, longitude, depth = np.loadtxt(soundings, delimiter=",").T
    rows, columns = rowcol(profile["transform"], *transform("EPSG:4326", profile["crs"], longitude, latitude))
    forest = RandomForestRegressor(n_jobs=-1, random_state=0).fit(pixels[:, rows, columns].T, depth)
    water, depths = pixels[-1] < LAND_NIR, np.full(pixels.shape[1:], np.nan, np.float32)
    depths[water] = forest.predict(pixels[:, water].T)
    with rasterio.open(output, "w", **profile | {"count": 1, "dtype": "float32", "nodata": np.nan}) as file:
        file.write(depths, 1)


if __name__ == "__main__":
    main(*sys.argv[1:])
