rule report:
    input:
        PLAN.outputs(),
    output:
        "outputs/report/index.html",
    log:
        "outputs/logs/report/index.log",
    params:
        **PLAN.report_params(),
    shell:
        PLAN.command("report", name="index")
