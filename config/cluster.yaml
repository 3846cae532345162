# yaml-language-server: $schema=study.schema.json
# A study at scale: a million steady states, and a few hundred transitions.
#
#   snakemake --configfile config/cluster.yaml                   # on this machine
#   snakemake --configfile config/cluster.yaml --profile slurm   # on a cluster; see docs/clusters.md
#
# A run that is stopped resumes from its finished points, and a finer axis computes only the new ones.

sweeps:
  # 100 x 100 x 10 x 10 policies. Only scalars are kept: `keep: [distribution]` would add 4 GB.
  policy_grid:
    model: vintage_adoption
    grid:
      tax_credit: {start: 0, stop: 0.99, num: 100}        # the baseline is 0.32
      tau: {start: 0.004, stop: 0.4, num: 100}            # 0.28
      lending_premium: {start: 0, stop: 0.09, num: 10}    # 0.02
      entry_loan_cost: {start: 0, stop: 0.18, num: 10}    # 0

  # The path to each pair of an R&D subsidy and a credit limit, with its welfare gain.
  subsidy_paths:
    model: pecking_order
    grid:
      subsidy: {start: 0, stop: 0.3, num: 31}
      theta: {start: 0.3, stop: 0.5, num: 11}
    transition: {years: 100}
