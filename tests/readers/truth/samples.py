"""Simulated surveys and granules, laid out as their formats' specifications say."""

from functools import reduce

import h5py
import laspy
import numpy as np
import pyproj
import rasterio.shutil

from tests.readers.deliveries import write_raster

GARMIN = "http://www.garmin.com/xmlschemas/TrackPointExtension/v1"


def write_las(path, classes, z, crs=None, version="1.4", withheld=None, geo_keys=None):
    header = laspy.LasHeader(version=version, point_format=6 if version == "1.4" else 1)
    header.scales, header.offsets = [0.01] * 3, [329000, 8382000, 0]
    if crs:
        header.add_crs(pyproj.CRS(crs))
    for number, value in (geo_keys or {}).items():
        directory = header.vlrs.get("GeoKeyDirectoryVlr")[0]
        directory.geo_keys.append(laspy.vlrs.known.GeoKeyEntryStruct(number, 0, 1, value))
        directory.geo_keys_header.number_of_keys += 1
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = 329125 + np.arange(len(z)), np.full(len(z), 8382275.0), np.array(z, float)
    cloud.classification, cloud.withheld = classes, withheld or [0] * len(z)
    cloud.write(path)
    return path


def write_bag(path, elevation):
    layers = np.array([elevation, np.full(np.shape(elevation), 0.3)], "f4")
    rasterio.shutil.copy(write_raster(path.with_suffix(".tif"), layers, nodata=1e6), path, driver="BAG")
    return path


def gpx_text(waypoint="", track_point=""):
    """Two waypoints, or a track of two points, or both, each holding the given XML."""

    def points(tag, inside):
        return "".join(f'<{tag} lat="-14.5" lon="145.{n}">{inside.format(n)}</{tag}>\n' for n in (2, 3) if inside)

    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<!-- a plotter -->\n<gpx version="1.1" creator="test" '
        f'xmlns="http://www.topografix.com/GPX/1/1" xmlns:gpxtpx="{GARMIN}" xmlns:gpxx="{GARMIN}x">\n'
        f"{points('wpt', waypoint)}<trk><trkseg>{points('trkpt', track_point)}</trkseg></trk></gpx>\n"
    )


def nmea_text(*sentences):
    return "".join(f"${text}*{reduce(lambda total, byte: total ^ byte, text.encode()):02X}\r\n" for text in sentences)


def photons(seconds=7e7):
    """One beam: noise, the surface, two sure photons of the floor, a doubtful one, one too deep, and a fill."""
    return {
        "class_ph": np.array([0, 41, 40, 40, 40, 40, 40], "i1"),
        "confidence": np.array([0.9, 0.9, 0.9, 0.6, 0.4, 0.9, 0.9], "f4"),
        "low_confidence_flag": np.array([0, 0, 0, 0, 1, 0, 0], "u1"),
        "sensor_depth_exceeded": np.array([0, 0, 0, 0, 0, 1, 0], "u1"),
        "delta_time": seconds + np.arange(7) / 1e4,
        "lat_ph": -14.5 - np.arange(7) / 1e5,
        "lon_ph": np.full(7, 145.5),
        "ortho_h": np.array([9, 0.5, -3, -4, -5, -60, 3.4028235e38], "f4"),
        "ellipse_h": np.array([69, 60.5, 57, 56, 55, 0, 3.4028235e38], "f4"),
        "surface_h": np.full(7, 0.5, "f4"),
    }


def write_granule(path, beam=None):
    with h5py.File(path, "w") as file:
        file.attrs["short_name"] = np.bytes_("ATL24")
        file.create_group("gt1l")
        for name in ("gt2l", "gt3r"):
            for variable, values in (beam or photons()).items():
                file[f"{name}/{variable}"] = values
    return path
