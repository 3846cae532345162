rule experiment:
    input:
        PLAN.inputs("experiments"),
    output:
        directory("outputs/experiments/{name}.zarr"),
    log:
        "outputs/logs/experiments/{name}.log",
    params:
        **PLAN.params("experiments"),
    threads: THREADS
    shell:
        PLAN.command("experiments")
