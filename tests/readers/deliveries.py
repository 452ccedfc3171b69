"""Small made-up deliveries, laid out as their suppliers lay them out."""

import warnings

import numpy as np
import rasterio
from affine import Affine

CRS = "EPSG:32755"
TRANSFORM = Affine(10, 0, 329120, 0, -10, 8382280)
MAP_INFO = "{UTM, 1, 1, 329120, 8382280, 10, 10, 55, South, WGS-84, units=Meters}"
ENVI_TYPES = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}
SENTINEL_BANDS = ["B01", "B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B09", "B10", "B11", "B12"]
SENTINEL_METRES = [60, 10, 10, 10, 20, 20, 20, 10, 20, 60, 60, 20, 20]


def counts(bands=3, height=6, width=12, dtype="u2"):
    """A cube in which no two values are alike."""
    return (np.arange(bands * height * width).reshape(bands, height, width) + 1).astype(dtype)


def write_raster(path, cube, *, driver="GTiff", transform=TRANSFORM, crs=CRS, edit=None, **options):
    cube = cube.reshape(-1, *cube.shape[-2:])
    path.parent.mkdir(parents=True, exist_ok=True)
    options |= {"reversible": True, "quality": 100} if driver == "JP2OpenJPEG" else {}
    shape = dict(zip(("count", "height", "width"), cube.shape, strict=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(
            path, "w", driver, dtype=cube.dtype, transform=transform, crs=crs, **shape, **options
        ) as file:
            if edit:
                edit(file)
            file.write(cube)
    return path


def envi_header(cube, interleave="bil", **fields):
    bands, lines, samples = cube.shape
    fields = {
        "samples": samples,
        "lines": lines,
        "bands": bands,
        "data_type": ENVI_TYPES[cube.dtype.str[1:]],
        "interleave": interleave,
        "byte_order": int(cube.dtype.str[0] == ">"),
        "wavelength": [450 + 100 * band for band in range(bands)],
    } | fields
    spelt = {name: f"{{{', '.join(map(str, v))}}}" if isinstance(v, list) else v for name, v in fields.items()}
    return "ENVI\n" + "".join(f"{name.replace('_', ' ')} = {v}\n" for name, v in spelt.items() if v is not None)


def write_envi(path, cube, interleave="bil", **fields):
    order = {"bsq": (0, 1, 2), "bil": (1, 0, 2), "bip": (1, 2, 0)}[interleave]
    path.write_bytes(bytes(fields.get("header_offset", 0)) + cube.transpose(order).tobytes())
    path.with_suffix(".hdr").write_text(envi_header(cube, interleave, **fields), encoding="latin-1")
    return path


def write_safe(folder, planes, *, level="L1C", shift=0, transform=TRANSFORM, crs=CRS):
    """`planes` maps (band, metres) to counts that are already shifted."""
    granule = folder / "GRANULE" / f"{level}_T55LCD_A005632_20160721T003705"
    listed = ""
    for (band, metres), plane in planes.items():
        name = f"T55LCD_20160721T003702_{band}"
        file = granule / "IMG_DATA" / (name if level == "L1C" else f"R{metres}m/{name}_{metres}m")
        grid = transform @ Affine.scale(metres / 10) if transform else None
        write_raster(file.with_suffix(".jp2"), plane, driver="JP2OpenJPEG", transform=grid, crs=crs)
        listed += f"<IMAGE_FILE>{file.relative_to(folder)}</IMAGE_FILE>"
    scale, offset = ("QUANTIFICATION_VALUE", "RADIO") if level == "L1C" else ("BOA_QUANTIFICATION_VALUE", "BOA")
    shifts = "".join(f'<{offset}_ADD_OFFSET band_id="{n}">{-shift}</{offset}_ADD_OFFSET>' for n in range(13) if shift)
    (folder / f"MTD_MSI{level}.xml").write_text(
        f"""<?xml version="1.0" encoding="UTF-8"?>
        <n1:Product xmlns:n1="urn:made-up"><n1:General_Info>
        <PRODUCT_START_TIME>2016-07-21T00:37:02.024Z</PRODUCT_START_TIME><SPACECRAFT_NAME>Sentinel-2A</SPACECRAFT_NAME>
        <PROCESSING_BASELINE>{"05.00" if shift else "02.04"}</PROCESSING_BASELINE><Granule>{listed}</Granule>
        <AOT_QUANTIFICATION_VALUE>1000</AOT_QUANTIFICATION_VALUE><{scale}>10000</{scale}>{shifts}
        </n1:General_Info></n1:Product>"""
    )
    return folder


def write_worldview(folder, cube, *, satellite="WV02", enhancement="Off", name="16JUL21-M2AS-01_P001", tiles=1):
    names = {8: ["C", "B", "G", "Y", "R", "RE", "N", "N2"], 4: ["B", "G", "R", "N"], 1: ["P"]}[len(cube)]
    groups = "".join(
        f"BEGIN_GROUP = BAND_{band}\n\tabsCalFactor = {n + 1}.0e-02;\n\teffectiveBandwidth = 5.0e-02;\n"
        f"END_GROUP = BAND_{band}\n"
        for n, band in enumerate(names)
    )
    width, listed = cube.shape[2] // tiles, ""
    for tile in range(tiles):
        file = folder / (f"{name}.TIF" if tiles == 1 else f"{name.replace('-01', f'_R1C{tile + 1}-01')}.TIF")
        part = cube[:, :, tile * width : (tile + 1) * width]
        write_raster(file, part, transform=TRANSFORM @ Affine.translation(tile * width, 0))
        listed += f'BEGIN_GROUP = TILE_{tile + 1}\n\tfilename = "{file.name}";\n\tULColOffset = {tile * width};\n'
        listed += f"\tULRowOffset = 0;\nEND_GROUP = TILE_{tile + 1}\n"
    (folder / f"{name}.TIL").write_text(f"numTiles = {tiles};\n{listed}END;")
    (folder / f"{name}.IMD").write_text(
        f'productLevel = "LV2A";\nradiometricEnhancement = "{enhancement}";\n{groups}BEGIN_GROUP = IMAGE_1\n'
        f'\tsatId = "{satellite}";\n\tTLCList = (\n\t(0, 0.0),\n\t(9, 1.0) );\n'
        "\tfirstLineTime = 2016-07-21T00:37:02.585850Z;\n\tmeanSunAz =  41.5;\n\tmeanSunEl =  50.0;\n"
        "\tmeanSatAz = 100.0;\n\tmeanSatEl =  75.0;\nEND_GROUP = IMAGE_1\nEND;"
    )
    return folder / f"{name}.IMD"


def write_dimap(folder, cube, *, tiles=1, processing="BASIC"):
    """Pleiades. The gains of B0 to B3 are 10 to 13, and each has a bias of 1."""
    ranges = {"B0": (0.43, 0.55), "B1": (0.49, 0.62), "B2": (0.59, 0.73), "B3": (0.74, 0.95)}
    ranges, order = (ranges, ("B2", "B1", "B0", "B3")) if len(cube) > 1 else ({"P": (0.47, 0.83)}, "PPP")
    name, width, files = f"PHR1A_{'MS' if len(cube) > 1 else 'P'}_1", cube.shape[2] // tiles, ""
    for tile in range(tiles):
        file, part = f"IMG_{name}_R1C{tile + 1}.TIF", cube[:, :, tile * width : (tile + 1) * width]
        write_raster(folder / file, part, transform=TRANSFORM @ Affine.translation(tile * width, 0))
        files = f'<Data_File tile_R="1" tile_C="{tile + 1}"><DATA_FILE_PATH href="{file}"/></Data_File>\n{files}'
    colours = zip(("RED", "GREEN", "BLUE", "ALPHA"), order, strict=False)
    channels = "".join(f"<{colour}_CHANNEL>{band}</{colour}_CHANNEL>" for colour, band in colours)
    bands = "".join(
        f"<Band_{kind}><BAND_ID>{band}</BAND_ID>{values}</Band_{kind}>\n"
        for n, (band, (low, high)) in enumerate(ranges.items())
        for kind, values in {
            "Spectral_Range": f"<MIN>{low}</MIN><MAX>{high}</MAX>",
            "Radiance": f"<GAIN>{10 + n}</GAIN><BIAS>1</BIAS>",
            "Reflectance": "<GAIN>10000</GAIN><BIAS>0</BIAS>",
            "Solar_Irradiance": "<VALUE>1900</VALUE>",
        }.items()
    )
    (folder / f"DIM_{name}.XML").write_text(
        f"""<?xml version="1.0" encoding="UTF-8"?>
        <Dimap_Document><RADIOMETRIC_PROCESSING>{processing}</RADIOMETRIC_PROCESSING>
        <Raster_Data><Data_Access><Data_Files>{files}</Data_Files></Data_Access>
        <Raster_Display><Band_Display_Order>{channels}</Band_Display_Order></Raster_Display></Raster_Data>{bands}
        <Located_Geometric_Values><TIME>2016-07-21T00:37:02Z</TIME><SUN_ELEVATION>30</SUN_ELEVATION>
        </Located_Geometric_Values><MISSION>PHR</MISSION><MISSION_INDEX>1A</MISSION_INDEX></Dimap_Document>"""
    )
    return folder / f"DIM_{name}.XML"


def write_planet(folder, cube, *, product="AnalyticMS_8b", scene="20230101_003702_45_24a1"):
    """The mask's first five pixels are snow, shadow, light haze, heavy haze and cloud."""
    mask = np.zeros((8, *cube.shape[1:]), "u1")
    mask[range(1, 6), 0, range(5)] = 1
    write_raster(folder / f"{scene}_3B_udm2_clip.tif", mask)
    return write_raster(folder / f"{scene}_3B_{product}_clip.tif", cube)


def write_landsat(folder, *, images=None, name="LC08_L1TP_096070_20160721_20200906_02_T1"):
    """Bands 2 to 4 and the quality band. `images` gives other paths for them, with {} for each one's name."""
    files = {"BAND_2": "B2", "BAND_3": "B3", "BAND_4": "B4", "QUALITY_L1_PIXEL": "QA_PIXEL"}
    for band, plane in zip(files.values(), counts(4), strict=True):
        write_raster(folder / (images or f"{name}_{{}}.TIF").format(band), plane)
    listed = "".join(f'FILE_NAME_{key} = "{name}_{band}.TIF"\n' for key, band in files.items())
    factors = "".join(f"REFLECTANCE_MULT_BAND_{n} = 0.00{n}\nREFLECTANCE_ADD_BAND_{n} = 0\n" for n in (2, 3, 4))
    mtl = folder / ("vendor_metadata" if images else "") / f"{name}_MTL.txt"
    mtl.parent.mkdir(exist_ok=True)
    mtl.write_text(
        f"GROUP = PRODUCT_CONTENTS\nCOLLECTION_NUMBER = 02\n{listed}END_GROUP = PRODUCT_CONTENTS\nSUN_ELEVATION = 90\n"
        'SPACECRAFT_ID = "LANDSAT_8"\nSENSOR_ID = "OLI_TIRS"\nDATE_ACQUIRED = 2016-07-21\n'
        "SCENE_CENTER_TIME = 00:37:02Z\n"
        f"GROUP = LEVEL1_RADIOMETRIC_RESCALING\n{factors}END_GROUP = LEVEL1_RADIOMETRIC_RESCALING\n"
    )
    return mtl
