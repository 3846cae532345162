rule panel:
    input:
        PLAN.inputs("panels"),
    output:
        "outputs/panels/{name}.parquet",
    log:
        "outputs/logs/panels/{name}.log",
    threads: THREADS
    shell:
        PLAN.command("panels")
