# yaml-language-server: $schema=study.schema.json
# A study that needs no firm data: it calibrates to published targets.
# Edit anything and run `snakemake` again; only what the edit invalidates is computed.

calibrations:
  us_firms:
    model: pecking_order
    fit: {eta0: [0.05, 1.0], step: [0.05, 0.6]}   # bounds
    targets: {growth: 0.02, spike_size: 0.32}     # Ottonello and Winberry (2023), Table 4

sweeps:
  credit_and_subsidy:
    model: pecking_order
    base: us_firms
    grid:
      theta: {start: 0.1, stop: 0.8, num: 71}
      subsidy: {start: 0, stop: 0.3, num: 31}
    keep: [distribution]
