"""From site.yaml, the command line and the environment to a job's request; and back from sbatch's answer."""

import datetime
import os
import sys

import psutil
import pytest
from cryptography import x509
from pydantic import ValidationError
from tests.pipeline.study import wait_until
from tests.pipeline.test_faults import alive

import firmsweep
from firmkernels.errors import InputError
from firmsweep.cli import main
from firmsweep.cluster import keys, network, slurm_commands, worker
from firmsweep.cluster.request import Request
from firmsweep.cluster.site import Site
from firmsweep.cluster.slurm_answers import keys_named_by, submitted_job
from firmsweep.cluster.slurm_commands import Queue
from firmsweep.core.validation import validated
from firmsweep.pipeline.profiles import chosen_site


@pytest.mark.parametrize(
    ("output", "errors", "job"),
    [
        ("12\n", "", ("12", "")),
        ("12;far\r\n", "sbatch: warning: 99", ("12", "far")),
        ("You have 5000 hours\n\x1b[32m12\x1b[0m\nCite grant 77.", "", ("12", "")),
        ("5000\nSubmitted batch job 12 on cluster far\n", "", ("12", "far")),
        ("", "Submitted batch job 12", ("12", "")),
        ("12\nSubmitted batch job 12", "", ("12", "")),
        ("5000\n12\n", "", None),
        ("Queued in position 3", "", None),
    ],
)
def test_the_id_in_sbatchs_answer_is_never_a_guess(output, errors, job):
    assert submitted_job(output, errors) == job


@pytest.mark.parametrize(
    ("objection", "keys"),
    [
        ("Invalid partition name specified", "partition"),
        ("Requested time limit is invalid", "walltime"),
        ("MaxMemPerLimit", "memory"),
        ("QOSMaxCpuPerNode Job violates accounting/QOS policy (size and/or time limits)", "cores directives"),
        (
            "Requested node configuration is not available",
            "partition account cores memory walltime directives",
        ),
    ],
)
def test_slurms_objection_points_to_the_keys_to_change(objection, keys):
    assert keys_named_by(objection) == keys.split()


def test_sbatch_sees_no_variable_that_would_beat_site_yaml(tmp_path, monkeypatch):
    sbatch = tmp_path / "sbatch"
    sbatch.write_text(f"#!/bin/sh\nenv >{tmp_path}/env; cat >{tmp_path}/script; printf 'Caf\\351\\n12\\n'\n")
    sbatch.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    for name, value in {"PARTITION": "gpu", "ACCOUNT": "lab", "QOS": "low", "MEM_PER_CPU": "1"}.items():
        monkeypatch.setenv(f"SBATCH_{name}", value)
    request = Request(Site(partition="main", directives=["--qos=long"]))
    assert Queue(request, "ours", tmp_path).submit(request.script([])) == ("12", "")
    assert "SBATCH_" not in (tmp_path / "env").read_text()
    lines = [line for line in (tmp_path / "script").read_text().splitlines() if line.startswith("#SBATCH")]
    in_force = dict(line.removeprefix("#SBATCH --").split("=") for line in lines)
    expected = {"partition": "main", "qos": "long", "account": "lab", "mem": "4G", "time": "01:00:00"}
    assert in_force == expected | {"ntasks": "1", "cpus-per-task": "1"}


@pytest.mark.parametrize(
    ("time", "seconds"),
    [("90", 5400), ("1:30", 90), ("1:00:30", 3630), ("1-2", 93_600), ("1-0:01", 86_460), ("0", float("inf"))],
)
def test_walltimes_are_read_as_slurm_reads_them(time, seconds):
    assert Request(Site(walltime=time)).walltime_seconds == seconds
    assert Request(Site(directives=[f"-t {time}"])).walltime_seconds == seconds


@pytest.mark.parametrize(
    ("key", "given", "form"),
    [("memory", 4000, "such as 4GB"), ("walltime", "2h", "such as 02:00:00"), ("account", "a b", "one name")],
)
def test_a_malformed_setting_is_shown_its_form(key, given, form):
    with pytest.raises(InputError, match=f"^{key}: must be .*{form}.*, not '{given}'$"):
        validated(Site, {key: given})


def test_an_sbatch_that_times_out_cannot_make_its_job_later(monkeypatch):
    monkeypatch.setattr(slurm_commands, "_COMMAND_SECONDS", 0.5)
    inner = []

    def note_the_wrappers_child(wrapper):
        inner.extend(wait_until(psutil.Process(wrapper).children))

    answer = slurm_commands._run(["sh", "-c", "sleep 60 & wait"], started=note_the_wrappers_child)
    assert "no answer" in answer.stderr
    wait_until(lambda: not alive(inner[0]), seconds=5)


@pytest.mark.parametrize("directive", ["--array=1-100", "-a 1-9", "--qos=x --wait"])
def test_a_directive_that_would_break_the_cap_is_refused(directive):
    assert Site(directives=["--wait-all-nodes=1"])
    with pytest.raises(ValidationError, match="one job"):
        Site(directives=[directive])


@pytest.mark.parametrize(
    ("nodes", "controllers", "address"),
    [
        (["self", "near", "near", "fast"], ["fast"], "10.0.0.1"),
        (["self"], ["near"], "127.0.0.1"),
        (["self", "unknown"], ["fast"], "10.1.0.1"),
        ([], ["self"], "10.2.0.1"),
    ],
)
def test_the_scheduler_listens_on_the_route_to_the_nodes(monkeypatch, nodes, controllers, address):
    routes = {"self": "127.0.0.1", "near": "10.0.0.1", "fast": "10.1.0.1"}
    monkeypatch.setattr(network, "address_towards", routes.get)
    monkeypatch.setattr(network.socket, "gethostbyname", lambda _: "10.2.0.1")
    assert network.address_towards_cluster(nodes, lambda: controllers) == address


def test_a_node_whose_clock_is_behind_can_trust_the_stages_certificate(tmp_path):
    keys.new_security(tmp_path)
    certificate = x509.load_pem_x509_certificate((tmp_path / worker.CERTIFICATE).read_bytes())
    assert certificate.not_valid_before_utc < datetime.datetime.now(datetime.UTC) - datetime.timedelta(
        hours=1
    )
    assert (tmp_path / worker.KEY).stat().st_mode & 0o777 == 0o600


def test_a_profile_that_is_named_and_not_found_is_an_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="the profile 'our-cluster' was not found"):
        chosen_site(["--profile", "our-cluster"])


def test_native_windows_gets_one_line(toy, monkeypatch, capsys):
    doors = (firmsweep.solve, firmsweep.transition, firmsweep.sweep)
    assert main(["solve", toy]) == 0
    monkeypatch.setattr("firmsweep.core.platforms.sys", type(sys)("sys"))
    monkeypatch.setattr("firmsweep.core.platforms.sys.platform", "win32", raising=False)
    assert main(["solve", toy]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "WSL" in line
    for door in doors:
        with pytest.raises(InputError, match="WSL"):
            door(toy)
