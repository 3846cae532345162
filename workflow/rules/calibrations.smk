rule calibration:
    input:
        PLAN.inputs("calibrations"),
    output:
        directory("outputs/calibrations/{name}.zarr"),
    log:
        "outputs/logs/calibrations/{name}.log",
    params:
        **PLAN.params("calibrations"),
    threads: THREADS
    shell:
        PLAN.command("calibrations")
