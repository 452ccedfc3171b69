# yaml-language-server: $schema=../schemas/matchup.json
#
# Compare a sensor with a reference over a stable site. Each table has a row per view, such as
#   time,sza,saa,vza,vaa,rho_665,rho_865,std_665,std_865
# DIMITRI .sav files and folders of tables work too. `shallowrs inspect FILE` shows how one is read.
kind: matchup
name: desert-matchup

sensor: {path: ../inputs/sensor.csv}
reference: {path: ../inputs/reference.csv}

brdf:  # fitted here and catalogued; a later spec can say `brdf: {catalog: desert-matchup-brdf}`
  model: snyder  # or ross-li, roujean, rpv
  observations: {path: ../inputs/multi-angle.csv}

criterion:  # a couple's two geometries differ by at most 1% in these bands of the fit
  bands: [rho_670, rho_865]
  max_variation: 0.01

bands:
  - name: red
    sensor: rho_665
    reference: rho_646
    # sensor_response: {path: ../inputs/sensor-red.csv}
    # reference_response: {path: ../inputs/reference-red.csv}

# With the responses above, these take the difference between the two bands out of the ratio.
# site_spectra:
#   - {path: ../inputs/site-spectrum.csv}
# water_vapour_cm: 1.5  # if no table has a column of it, or a band near 900 nm

# matching:
#   method: front       # or a box of view zenith, sun zenith and azimuth, such as box-2-2-5
#   azimuth: relative   # or absolute
#   reciprocity: false
#   max_days: 30

# gates:
#   ratio_uncertainty: {max: 0.01}
