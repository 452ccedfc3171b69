# For teams with a Prefect server and workers of their own; `shallowrs serve` needs none of this.
# From the workspace's folder, with PREFECT_API_URL set:
#
#   export SHALLOWRS_WORKSPACE=$PWD
#   prefect work-pool create shallowrs --type process
#   prefect deploy --all --prefect-file deployments/prefect.yaml
#   prefect worker start --pool shallowrs
#
# Workers need shallowrs installed, and the workspace at the same path.
name: shallowrs

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $SHALLOWRS_WORKSPACE }}"

deployments:
  - name: inbox
    entrypoint: shallowrs.orchestration.flows.ingest
    parameters: {spec: flows/ingest.yaml, workspace: .}
    schedules: [{cron: "*/15 * * * *"}]  # here, not the ingest spec's `schedule`, sets the rhythm
    work_pool: {name: shallowrs}

  # A single job, to start by hand. Each kind of job has a flow of its name.
  - name: on-demand
    entrypoint: shallowrs.orchestration.flows.bathymetry
    parameters: {spec: flows/bathymetry.yaml, workspace: .}
    work_pool: {name: shallowrs}
