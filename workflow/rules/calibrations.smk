rule calibration:
    input:
        PLAN.inputs("calibrations"),
    output:
        directory("outputs/calibrations/{name}.zarr"),
    log:
        "outputs/logs/calibrations/{name}.log",
    threads: THREADS
    shell:
        PLAN.command("calibrations")


rule network:
    input:
        PLAN.inputs("networks"),
    output:
        directory("outputs/networks/{name}.zarr"),
    log:
        "outputs/logs/networks/{name}.log",
    threads: THREADS
    shell:
        PLAN.command("networks")
