# yaml-language-server: $schema=../schemas/composite.json
# One depth map from many scenes of a coast. `shallowrs search flows/composite.yaml` lists those that it would use.
kind: composite
name: my-coast
area: [145.41, -14.72, 145.50, -14.63]  # west, south, east, north; take in some deep water
search:
  stac: https://stac.example.org/v1  # any STAC API, or a static catalogue
  collection: sentinel-2-l2a
  since: 2023-01-01
  until: 2023-12-31
  max_cloud: 20  # percent of the area itself
  most: 12

# scenes:  # your own, from any sensors, beside the search or in its place
#   - path: ../inputs/S2A_MSIL2A_20230721T003711.SAFE
#   - {catalog: my-reef}  # a catalogued scene, or a bathymetry product

# tide:  # without it, depths are below the scenes' mean water level
#   model: EOT20  # or `gauge: {path: ../inputs/gauge.csv}` with `datum: LAT`
#   directory: ../inputs/tide_models

# seatruth:  # grades the depths, and never changes them; `tuning` corrects them
#   path: ../inputs/lidar.tif
#   positive: up
