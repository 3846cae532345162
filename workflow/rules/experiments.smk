rule experiment:
    input:
        PLAN.inputs("experiments"),
    output:
        directory("outputs/experiments/{name}.zarr"),
    log:
        "outputs/logs/experiments/{name}.log",
    threads: THREADS
    shell:
        PLAN.command("experiments")
