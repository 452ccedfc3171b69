# yaml-language-server: $schema=../schemas/calibration.json
# A sensor's gain and offset from targets of known reflectance, and its flight line as surface reflectance.
kind: calibration
name: my-flight-line
scene:  # or `bands: {path: ...}`, with each target's radiance in a file
  path: ../inputs/line.img
radiance_units: uW/cm2/sr/nm
range_nm: [400, 900]

acquisition:  # what is left out is taken from the scene
  time: 2019-08-20T13:29:55Z
  ground_altitude_m: 0
  sensor_altitude_m: 3000  # above sea level; leave it out for a satellite

atmosphere:  # a list of these is ranked, and the best is used
  model: builtin  # or 6s, table, or a plug-in
  aerosol: maritime
  water_vapour_cm: 1.5
  # aot550: 0.08  # if it was measured; otherwise it is retrieved from the darkest water

fit: gain_and_offset  # or gain, if all the targets are dark

targets:  # two fit a line; a third is needed to validate it
  - name: black
    reflectance: {path: ../inputs/black.asd}
    point: {latitude: 49.1402, longitude: -68.2013}
  - name: grey
    reflectance: [{path: ../inputs/grey-1.asd}, {path: ../inputs/grey-2.asd}]  # replicates are averaged
    point: {row: 1210, column: 344, window: 5}
  - name: white
    reflectance: {path: ../inputs/white.asd}
    polygon: {path: ../inputs/white.geojson}
  # - name: car-park
  #   reflectance: {path: ../inputs/asphalt.sed}
  #   radiance: {path: ../inputs/asphalt-radiance.txt}
  #   time: 2019-08-20T14:05:00Z
  #   check: true  # tests the calibration, and is kept out of it
  # - name: buoy  # water is freed of glint; `acquisition.wind_speed_m_s` helps
  #   surface: water
  #   reflectance: {path: ../inputs/buoy-rrs.csv}
  #   point: {row: 880, column: 40}
  #   view_zenith: 18
  #   view_azimuth: 270

# surroundings: scene  # takes out the light that the air scatters in from around each target

# For the sensor's other flight lines, in place of `targets`:
# calibration: {catalog: my-flight-line}

# gates:
#   rmse_left_out: {max: 0.005}
