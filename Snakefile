# firm data -> panels -> regressions -> calibrations -> sweeps -> report
# The study is config/config.yaml, or the file given with --configfile.


include: "workflow/rules/common.smk"
include: "workflow/rules/panels.smk"
include: "workflow/rules/regressions.smk"
include: "workflow/rules/calibrations.smk"
include: "workflow/rules/sweeps.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/report.smk"


# Every store is listed, so that a missing one is rebuilt even when the report exists.
rule all:
    default_target: True
    input:
        PLAN.outputs(),
        rules.report.output,
