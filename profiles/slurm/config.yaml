# Each rule runs here as a light driver and submits its Dask workers as SLURM jobs: see site.yaml.
# Do not add `executor: slurm`.
latency-wait: 90
