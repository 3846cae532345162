rule sweep:
    input:
        PLAN.inputs("sweeps"),
    output:
        directory("outputs/sweeps/{name}.zarr"),
    log:
        "outputs/logs/sweeps/{name}.log",
    threads: THREADS
    shell:
        PLAN.command("sweeps")


rule sensitivity:
    input:
        PLAN.inputs("sensitivities"),
    output:
        directory("outputs/sensitivities/{name}.zarr"),
    log:
        "outputs/logs/sensitivities/{name}.log",
    threads: THREADS
    shell:
        PLAN.command("sensitivities")


rule search:
    input:
        PLAN.inputs("searches"),
    output:
        directory("outputs/searches/{name}.zarr"),
    log:
        "outputs/logs/searches/{name}.log",
    threads: THREADS
    shell:
        PLAN.command("searches")


rule comparison:
    input:
        PLAN.inputs("comparisons"),
    output:
        directory("outputs/comparisons/{name}.zarr"),
    log:
        "outputs/logs/comparisons/{name}.log",
    threads: THREADS
    shell:
        PLAN.command("comparisons")
