import os
import signal

import psutil
import pytest
from tests.pipeline.study import wait_until


def lines(output):
    return [line for line in output.splitlines() if "for setting default command line" not in line]


def test_a_plain_run_prints_a_line_a_stage_then_the_findings_and_keeps_the_detail_for_the_log(study):
    sweep = {"model": "toy.py", "base": "c", "grid": {"b": [1, 2], "fault": ["none", "no_root"]}}
    fit = {"model": "toy.py", "fit": {"a": [0, 9]}, "targets": {"total": 23}, "starts": 2, "profile": 0}
    study.write({"calibrations": {"c": fit}, "sweeps": {"s": sweep}})
    with (study.path / "Snakefile").open("a") as snakefile:
        snakefile.write('\n\nrule mine:\n    output: "mine.txt"\n    shell: "exit 3"\n')
    shown = [line for line in lines(study.snakemake()) if not line.endswith(": running")]
    assert shown[0].startswith("calibrations.c: a = 3 (")
    assert shown[1] == "s: 2 points no_equilibrium: the market never clears"
    assert shown[2].startswith("sweeps.s: 4 points computed, 0 reused (")
    assert shown[4].startswith("sweeps.s: ")
    assert shown[-1] == "The report is outputs/report/index.html"
    assert len(shown) < 12
    assert "rule sweep:" in max((study.path / ".snakemake/log").iterdir()).read_text()
    assert "rule sweep:" in study.snakemake("outputs/sweeps/s.zarr", "--force", "-p")
    assert "Error in rule mine" in study.snakemake("mine.txt", succeeds=False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--configfile", "lost.yaml"], "there is no study file lost.yaml"),
        (["config/papers.yaml"], "snakemake --configfile config/papers.yaml"),
        (["--configfile", "config/config.yaml", "outputs/sweeps/s.zarr"], "put targets before --configfile"),
        (["--configfile", "broken.yaml"], "broken.yaml: line 2: not valid YAML"),
        (["--configfile", "nameless.yaml"], "sweeps: each entry needs a name"),
        (["outputs/sweeps/t.zarr"], "unknown entry of sweeps 't'. Choose from: s"),
    ],
)
def test_a_slip_on_the_command_line_gets_one_line(study, arguments, message):
    study.write_sweep(grid={"a": [1]})
    (study.path / "broken.yaml").write_text("sweeps:\n  s: {model: [}\n")
    (study.path / "nameless.yaml").write_text("sweeps:\n  model: toy.py\n  grid: {a: [1]}\n")
    (shown,) = lines(study.snakemake(*arguments, succeeds=False))
    assert shown.startswith("error: ")
    assert message in shown


@pytest.mark.parametrize(
    ("number", "message"), [(signal.SIGINT, "stopped by SIGINT"), (signal.SIGKILL, "memory")]
)
def test_a_stage_that_is_stopped_or_killed_says_so_in_few_lines(study, number, message):
    study.write_sweep(grid={"a": list(range(100))}, set={"seconds": 0.5})
    run = study.start()
    wait_until(study.parts)
    log = str(study.path / "outputs/logs/sweeps/s.log")
    family = psutil.Process(run.pid).children(recursive=True)
    (driver,) = (each for each in family if any(file.path == log for file in each.open_files()))
    os.kill(-run.pid if number == signal.SIGINT else driver.pid, number)
    shown = [line for line in lines(study.finish(run, succeeds=False)) if not line.startswith("s: ")]
    assert message in "".join(shown)
    assert len(shown) <= 4, shown
    wait_until(
        lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in family)
    )
