# yaml-language-server: $schema=study.schema.json
# The default study: from real firm data to calibrated counterfactuals, in minutes on a laptop.
# Edit anything and run `snakemake` again; only what the edit invalidates is computed.

panels:
  # 803 listed US firms, 1991-99 (Aghion, Van Reenen and Zingales 2013). Needs the extra `example`.
  listed: {source: example}

regressions:
  # Do firms invest less as they grow?
  scale: {panel: listed, estimator: fe, y: investment_rate, x: [log_capital], absorb: [firm], cluster: [firm]}
  # Do small firms grow faster? Equation 2 of Hu (2019), among survivors: a firm that leaves this panel may not
  # have closed.
  size_growth:
    panel: listed
    derive:
      growth: "winsorise(employment_growth, 0.01, 0.99)"
      log_employment: "winsorise(log(employment), 0.01, 0.99)"
      sector_year: "floor(industry / 100) * 10000 + year"
    y: growth
    x: [log_employment]
    absorb: [sector_year]
    cluster: [firm]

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

comparisons:
  # What does an R&D subsidy that costs 0.5% of output do? Bands are for the rounding of printed parameters.
  rd_subsidy:
    lever: rd_subsidy
    budgets: [0.005]
    models:
      pecking_order: {}
      long_shadows: {}
      vintage_adoption: {base: costly_entry}   # entry uses goods, as welfare needs
      product_lines: {draws: 3}                # these two have costly paths
      rd_spillovers: {base: coarse, draws: 2, years: 40}   # the finer default grid moves welfare by 0.002 points

# For a paper: these go to outputs/report/figures/ and tables/. Editing one reruns only the report.
figures:
  credit: {sweep: credit_and_subsidy, y: growth, x: theta, slice: {subsidy: 0}, percent: true}

tables:
  size: {regressions: [scale, size_growth]}
