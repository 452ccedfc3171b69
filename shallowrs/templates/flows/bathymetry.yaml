# yaml-language-server: $schema=../schemas/bathymetry.json
# Depth, its uncertainty and bottom types from one scene. No field data is needed.
kind: bathymetry
name: my-reef
scene:
  path: ../inputs/scene.tif  # or a Sentinel-2, Landsat or WorldView delivery, which needs none of the next three
  wavelengths_nm: [492, 560, 665, 833]
  units: reflectance  # or radiance, or dn: any unknown gain and offset in each band
  scale: 0.0001

# tide:  # the water's height at the scene's time is taken off every depth
#   gauge: {path: ../inputs/gauge.csv}  # or `model: EOT20` with `directory:`, or `level_m: 0.8`
#   datum: LAT  # what the gauge's zero is

# areas:  # each is optional
#   deep_water: {path: ../inputs/deep.geojson}
#   land: {path: ../inputs/coast.gpkg}
#   exclude: {path: ../inputs/plume.wkt}

# bottom:
#   references:  # or `types: 4`, found in the scene itself
#     sand: {path: ../inputs/sand.csv}
#     seagrass: {path: ../inputs/seagrass.csv}

# parameters:  # anything that is fitted can be set instead: see a product's report
#   water_type: 3  # Jerlov II

# tuning:  # a few soundings correct the depths
#   soundings: {path: ../inputs/leadline.csv, columns: [lat, lon, depth], positive: down}

# seatruth:  # grades the depths, and never changes them
#   path: ../inputs/lidar.tif
#   positive: up

# gates:
#   turbidity: {max: 0.03, level: error}
