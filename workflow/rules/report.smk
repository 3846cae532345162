rule report:
    input:
        PLAN.report_inputs(),
    output:
        "outputs/report/index.html",
    log:
        "outputs/logs/report/index.log",
    shell:
        PLAN.command("report", name="index")
