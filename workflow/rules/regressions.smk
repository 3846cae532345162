rule regression:
    input:
        PLAN.inputs("regressions"),
    output:
        directory("outputs/regressions/{name}.zarr"),
    log:
        "outputs/logs/regressions/{name}.log",
    threads: THREADS
    shell:
        PLAN.command("regressions")


rule evidence:
    input:
        PLAN.inputs("evidence"),
    output:
        directory("outputs/evidence/{name}.zarr"),
    log:
        "outputs/logs/evidence/{name}.log",
    threads: THREADS
    shell:
        PLAN.command("evidence")
