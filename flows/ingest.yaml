# yaml-language-server: $schema=../schemas/ingest.json
# Map the depth of every scene that arrives. `shallowrs ingest` makes one pass; `shallowrs serve` keeps the schedule.
kind: ingest
name: inbox
source: ../inbox  # a folder, or an fsspec URL such as s3://bucket/deliveries
# storage_options: {key: "${S3_KEY}", secret: "${S3_SECRET}"}  # ${NAME} is an environment variable
patterns: ["*.tif"]  # or "*.SAFE", "*_MTL.txt", "*.IMD", with a job spec that gives no wavelengths or scale
settle_seconds: 60  # a delivery waits until its files have stopped changing
# expect_every_hours: 144  # the source is late after this long with nothing new
# webhook: "${TEAM_CHAT}"  # is told what needs attention: a URL, or mail as mailtos://...
# heartbeat: "${SWITCH_URL}"  # is fetched after each pass, for a dead man's switch
schedule:
  every_minutes: 15  # or cron: "0 6 * * *", with timezone: Australia/Brisbane
jobs:
  - spec: bathymetry.yaml  # each delivery takes the place of its `scene`
# To calibrate each flight line first:
#  - spec: calibration.yaml
#  - {spec: bathymetry.yaml, takes: previous}
