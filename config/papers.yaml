# yaml-language-server: $schema=study.schema.json
# Every table and figure of the five papers: snakemake --configfile config/papers.yaml
# The model results are real computations. No open panel has the papers' Compustat items, so the evidence runs on a
# SIMULATED export, and each table says so, until you edit the line marked below. See docs/compustat.md.

panels:
  # To use your own export, change this one line to
  #   compustat: {path: data/funda.csv, inputs: data}
  compustat: {source: simulated}
  pecking_order_firms: {panel: compustat, recipe: pecking_order}
  long_shadows_firms: {panel: compustat, recipe: long_shadows}

  # Simulated firms of all ages, so that lags can reach back before the age of selection.
  pecking_order_model_firms:
    {source: model, model: pecking_order, firms: 20000, years: 30, seed: 1, options: {min_age: 0}}
  # The same recipe as for Compustat; then age 7 stands in for being listed.
  pecking_order_listed:
    panel: pecking_order_model_firms
    recipe: pecking_order
    options: {screens: false, deflator: none, sector_digits: 0, sales_years: 1}
    keep: age >= 7
  # A 50% bonus in year 10 at fixed prices: capital is cheaper by 0.35 * 0.5 * (1 - 0.89), which fades.
  pecking_order_bonus:
    source: model
    model: pecking_order
    firms: 20000
    years: 30
    seed: 2
    options: {change: {capital_subsidy: 0.01925}, start: 10, persistence: 0.75, prices: fixed}
    derive: {tax_term: tax_price / (1 - 0.35)}

  # Simulated firms that produce in all 33 years, like the paper's balanced panel, ranked by profit.
  long_shadows_model_firms:
    source: model
    model: long_shadows
    firms: 20000
    years: 33
    seed: 1
    options: {balanced: true}
    derive:
      growth_in_2: output_growth * (profit_quartile == 2)
      growth_in_3: output_growth * (profit_quartile == 3)
      growth_in_4: output_growth * (profit_quartile == 4)

  product_lines_model_firms: {source: model, model: product_lines, firms: 20000, years: 10, seed: 1}
  product_lines_free_firms:
    {source: model, model: product_lines, set: {pledgeability: none}, firms: 20000, years: 10, seed: 1}

  # Borderline name matches go to the review file. Write yes or no in it, and run again.
  product_lines_firms: {panel: compustat, recipe: product_lines, review: name_review.csv}

  rd_spillovers_firms: {panel: compustat, recipe: rd_spillovers}

evidence:
  # Ottonello and Winberry (2023): Tables 1, 2, 5 and A.1-A.4, and Figures 1, 2 and A.1-A.6.
  pecking_order_evidence: {panel: pecking_order_firms}
  # Benedetti-Fasil et al. (2024): Tables 3 and 5.
  long_shadows_evidence: {panel: long_shadows_firms}

  # Hu (2019): Tables 1-5, 9 and 12-16, and Figures 1, 2 and 7.
  product_lines_evidence: {panel: product_lines_firms}

  # Tables A.1, A.2 and B.3-B.9, Figure B.1 and the Shenoy test.
  rd_spillovers_evidence: {panel: rd_spillovers_firms}

regressions:
  # Table 1 on simulated firms: larger firms invest less and do more R&D.
  pecking_order_model_investment:
    {panel: pecking_order_listed, y: investment_rate, x: [log_capital], absorb: [firm], cluster: [firm]}
  pecking_order_model_rd:   # all ages: by age 7 every firm of the model does R&D
    panel: pecking_order_model_firms
    derive: {rd_active: xrd > 0, size: standardise(log_capital)}
    y: rd_active
    x: [size]
    absorb: [firm]
    cluster: [firm]
  # Eq. 10. On model data its coefficient changes sign with the specification, so it is no target.
  pecking_order_model_spikes:
    panel: pecking_order_listed
    y: spike
    x: [rd_sales_1, rd_sales_2, rd_sales_3, rd_sales_4]
    absorb: [firm]
    cluster: [firm]
    published:
      rd_sales_1:
        value: 1.08
        rounding: 0.005
        cause: source incomplete
        reason: >-
          The paper does not state its specification on model data. This one is column 1 of Table 2,
          with as many past years of sales as exist. The coefficient measures how much of young firms' catching up
          the panel holds, and changes sign with its length.
  pecking_order_model_spikes_cash:
    panel: pecking_order_listed
    y: spike
    x: [rd_sales_1, rd_sales_2, rd_sales_3, rd_sales_4, cash_flow]
    absorb: [firm]
    cluster: [firm]
  # Eq. 11 and 12, as in columns 2 and 4 of Table 5, whose figures the experiments compare.
  pecking_order_model_bonus_investment:
    {panel: pecking_order_bonus, y: investment_rate, x: [tax_term], absorb: [firm], cluster: [firm]}
  pecking_order_model_bonus_rd:
    {panel: pecking_order_bonus, y: rd_sales, x: [tax_term], absorb: [firm], cluster: [firm]}

  # Eq. 29 on model data. There is one industry, so year effects would absorb output growth, and errors
  # are clustered by year. The paper runs it on Compustat alone.
  long_shadows_model_cyclicality:
    panel: long_shadows_model_firms
    y: rd_growth
    x: [output_growth, growth_in_2, growth_in_3, growth_in_4]
    absorb: [profit_quartile]
    cluster: [year]

  # Eq. 2 on simulated firms, where exit counts as growth of -1: with the cash-flow limit, and without it.
  product_lines_model_size_growth:
    panel: product_lines_model_firms
    y: emp_growth
    x: [log_emp]
    absorb: [year]
    cluster: [firm]
  product_lines_model_size_growth_free:
    {panel: product_lines_free_firms, y: emp_growth, x: [log_emp], absorb: [year], cluster: [firm]}

  # The benchmark: Table B.3, column 4.
  rd_spillovers_production:
    panel: rd_spillovers_firms
    estimator: acf
    keep: main
    y: log_value_added
    free: [log_labour]
    state: [log_capital]
    proxy: log_materials
    rd: log_rd

experiments:
  pecking_order_paper: {model: pecking_order}   # every table and figure

  long_shadows_paper: {model: long_shadows}   # Tables 2, 4 and 7, Figures 1-7 and the counterfactuals

  vintage_adoption_paper: {model: vintage_adoption}   # Tables 1-4, Figures 1 and C.1-C.3, shocks, reforms and extensions

  product_lines_paper: {model: product_lines}   # Tables 8, 10 and 11, Figures 3-6, and our own checks

  rd_spillovers_paper: {model: rd_spillovers}

  # The classics, beside other people's programs. The scoreboard counts them apart from the five papers.
  hopenhayn_outside: {model: hopenhayn}
  hopenhayn_rogerson_outside: {model: hopenhayn_rogerson}
  buera_shin_outside: {model: buera_shin}
  akcigit_kerr_outside: {model: akcigit_kerr}
  acemoglu_et_al_outside: {model: acemoglu_et_al}

calibrations:
  # Six parameters refitted to the model column of Table 4 in Ottonello and Winberry (2023): the preset `table4`.
  # Expect warnings: spike_size ends about 1% low, and leverage cannot separate theta from the payout rule.
  pecking_order_table4:
    model: pecking_order
    fit:
      beta: [0.96, 0.985]
      eta0: [0.1, 0.4]
      step: [0.1, 0.4]
      theta: [0.2, 0.7]
      entrant_capital: [0.0005, 0.05]
      payout_leverage: [-0.4, 0.1]
    targets:
      growth: 0.02
      interest_rate: 0.04
      spike_slope: 1.08
      spike_size: 0.32
      mean_leverage: 0.15
      sd_investment_rate: 0.10
    starts: 16

  # Three parameters fitted to data in Table 2. The fit sets the wage and output to 1, then freezes
  # entry_cost and labor_supply. rd_cost_entrant is left out, since it then moves no moment.
  long_shadows_data:
    model: long_shadows
    fit: {prototype_sd: [0.06, 0.12], efficiency_young: [-0.7, -0.2], fixed_cost_mean: [-2.9, -2.2]}
    targets: {growth: 0.0082, exit_rate: 0.11, size_premium_old: 2.06}

  # The report's French targets, from wide bounds: this gives the preset `calibrated` again. The fit sets the
  # wage and firm mass to 1, then freezes potential_entrants, labor_disutility and reference_employment.
  vintage_adoption_france:
    model: vintage_adoption
    fit: &vintage_adoption_bounds
      adoption_cost: [100, 1000]
      tfp: [3, 5]
      fixed_cost_mean: [1, 80]
      fixed_cost_scale: [10, 200]
      efficiency_startup: [-4, -0.5]
      efficiency_young: [-4, -0.3]
      efficiency_medium: [-3, -0.1]
    targets: published
  # A made-up country with smaller firms, more exit and less R&D. Put your own policy and targets here.
  vintage_adoption_own_country:
    model: vintage_adoption
    base: costly_entry
    set: {tau: 0.24, tax_credit: 0.1}
    fit: *vintage_adoption_bounds
    targets:
      average_size: 40
      exit_rate: 0.13
      rd_to_output: 0.015
      rel_size_startup: 0.18
      rel_size_young: 0.25
      rel_size_medium: 0.4
      paid_fixed_cost: 0

  # All nine parameters against the data column of Table 8, with the paper's weights. A local search around
  # the preset smm. The loss falls slowly along a ridge that leaves the grid, so the search ends at edge_limit,
  # with no standard errors. It warns that targets are missed: no parameters that we found meet them.
  product_lines_reestimated:
    model: product_lines
    base: smm
    set: {z_points: 135}
    fit:
      beta_internal: [0.15, 0.45]
      beta_external: [0.46, 0.85]
      alpha_internal: [0.4, 1.5]
      alpha_external: [0.15, 0.35]
      step_internal: [0.04, 0.12]
      step_external: [0.001, 0.12]
      gamma: [-0.6, -0.1]
      entry_cost: [5, 40]
      pledgeability: [0.5, 3]
    targets: published
    emphasis: {growth: 3}
    starts: 2
    scan: 64
    iterations: 40
    profile: 0
    published:
      beta_internal: {value: 0.408, rounding: 0.0005, reason: &product_lines_gap "Table 8 did not come out of Table 7 under any reading that we tried, so our estimates differ too."}
      beta_external: {value: 0.471, rounding: 0.0005, reason: *product_lines_gap}
      alpha_internal: {value: 6.483, rounding: 0.0005, reason: *product_lines_gap}
      alpha_external: {value: 0.501, rounding: 0.0005, reason: *product_lines_gap}
      step_internal: {value: 0.018, rounding: 0.0005, reason: *product_lines_gap}
      step_external: {value: 0.099, rounding: 0.0005, reason: *product_lines_gap}
      gamma: {value: -0.463, rounding: 0.0005, reason: *product_lines_gap}
      entry_cost: {value: 2.482, rounding: 0.0005, reason: *product_lines_gap}
      pledgeability: {value: 0.000576, rounding: 0.0000005, reason: *product_lines_gap}

networks:
  product_lines_network: {model: product_lines, seed: 0}   # the nine parameters, within 10% of the baseline

sweeps:
  # The path and welfare of 200 permanent R&D subsidies.
  pecking_order_subsidy_paths:
    model: pecking_order
    grid:
      subsidy: {start: 0.0, stop: 0.398, num: 200}
    transition: {years: 60}

  # The path and welfare of permanent R&D subsidies.
  long_shadows_subsidy_paths:
    model: long_shadows
    grid:
      subsidy: {start: 0.0, stop: 0.5, num: 11}
    transition: {years: 200}
  # Slumps and booms: log TFP moves by surprise and decays at the rate rho_z.
  long_shadows_tfp_shocks:
    model: long_shadows
    grid:
      log_tfp: [-0.12, -0.02, 0.02]
    reform: [log_tfp]
    transition: {persistence: 0.78}

  # Paths and welfare of new credits in that country.
  vintage_adoption_own_credits:
    model: vintage_adoption
    base: vintage_adoption_own_country
    grid:
      tax_credit: {start: 0, stop: 0.5, num: 6}
    transition: {years: 150}
  # The report's reforms where entry uses goods.
  vintage_adoption_welfare:
    model: vintage_adoption
    base: costly_entry
    points:
      credit: {tax_credit: 0.336}
      tax_cut: {tau: 0.266}
      cheaper_loans: {lending_premium: 0.019}
    transition: {years: 150}

  # Credit against demand.
  product_lines_credit_demand:
    model: product_lines
    grid:
      pledgeability: {start: 0.05, stop: 0.6, num: 12}
      demand: {start: 0.8, stop: 1.2, num: 5}
  # The paper's method beside the grid.
  product_lines_methods:
    model: product_lines
    network: product_lines_network
    grid:
      pledgeability: {start: 0.135, stop: 0.16, num: 6}
      method: [grid, neural]

  # Subsidies at the estimated coefficients, which are simulated until `compustat` is a real export.
  # A new export reruns the estimation, and then this sweep.
  rd_spillovers_estimated:
    model: rd_spillovers
    set:
      rd_linear: {regression: rd_spillovers_production, term: rd_linear}
      rd_square: {regression: rd_spillovers_production, term: rd_square}
      spillover: {regression: rd_spillovers_production, term: spillover}
      gamma: {regression: rd_spillovers_production, term: log_labour}
      rd_scale: 1  # the estimates as they are; the default of 4 was fitted beside the appendix's
      budget_neutral: true
    grid:
      subsidy: [0.05, 0.2, 0.35, 0.5]
      entry_subsidy: [0, 0.3]

sensitivities:
  # Which printed parameters' rounding matters: each range is half a unit of the last printed digit.
  pecking_order_rounding:
    model: pecking_order
    ranges:
      beta: [0.965, 0.975]
      eta0: [0.185, 0.195]
      step: [0.215, 0.225]
      theta: [0.385, 0.395]
      spillover: [0.395, 0.405]
      alpha: [0.545, 0.555]
    results: [growth, rd_to_output]

searches:
  # The constant R&D subsidy under which the market grows as fast as the planner's economy.
  pecking_order_planner_subsidy:
    model: pecking_order
    vary: {subsidy: [0, 0.4]}
    match: {growth: {set: {planner: true}}}
