rule sweep:
    input:
        PLAN.inputs("sweeps"),
    output:
        directory("outputs/sweeps/{name}.zarr"),
    log:
        "outputs/logs/sweeps/{name}.log",
    params:
        **PLAN.params("sweeps"),
    threads: THREADS
    shell:
        PLAN.command("sweeps")
