rule regression:
    input:
        PLAN.inputs("regressions"),
    output:
        directory("outputs/regressions/{name}.zarr"),
    log:
        "outputs/logs/regressions/{name}.log",
    params:
        **PLAN.params("regressions"),
    threads: THREADS
    shell:
        PLAN.command("regressions")
