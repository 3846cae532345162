# The default study: from real firm data to calibrated counterfactuals, in minutes on a laptop.
# Edit anything and run `snakemake` again; only what the edit invalidates is computed.

panels:
  # 803 listed US firms, 1991-99 (Aghion, Van Reenen and Zingales 2013). Needs firmsweep[example].
  listed: {source: example}

regressions:
  # Do firms invest less as they grow?
  scale: {panel: listed, estimator: fe, y: investment_rate, x: [log_capital], absorb: [firm], cluster: [firm]}

calibrations:
  us_firms:
    model: pecking_order
    fit: {eta0: [0.05, 1.0], step: [0.05, 0.6]}   # bounds
    targets: {growth: 0.02, spike_size: {panel: listed}}

sweeps:
  credit_and_subsidy:
    model: pecking_order
    base: us_firms
    grid:
      theta: {start: 0.1, stop: 0.8, num: 71}
      subsidy: {start: 0, stop: 0.3, num: 31}
    keep: [distribution]
