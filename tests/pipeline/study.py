"""A study folder as a user has it, with real Snakemake run in it."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import xarray as xr
import yaml

from firmsweep.pipeline.plan import RULES

BIN = Path(sys.executable).parent
REPOSITORY = Path(__file__).resolve().parents[2]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return found


def rules_run(output):
    """From the line that each stage prints or, after a dry run, from Snakemake's own detail."""
    ran = {
        RULES[section] for section in re.findall(rf"^({'|'.join(RULES)})\.\S+: .*\)$", output, re.MULTILINE)
    }
    listed = set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)) - {"study", "all"}
    return sorted(ran | listed | ({"report"} if "The report" in output else set()))


class StudyFolder:
    def __init__(self, path, bin_folder=BIN, environment=(), exists=False):
        self.path, self.bin, self.environment, self._runs = path, bin_folder, dict(environment), []
        if exists:
            return
        command = [self.bin / "firmsweep", "init", path]
        self.made = subprocess.run(
            command, check=True, capture_output=True, text=True, env=os.environ | self.environment
        )
        shutil.copyfile(Path(__file__).with_name("toy.py"), path / "toy.py")

    def write(self, content):
        text = content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False)
        (self.path / "config" / "config.yaml").write_text(text)

    def write_sweep(self, name="s", **keys):
        self.write({"sweeps": {name: {"model": "toy.py", **keys}}})

    def edit(self, name, old, new):
        text = (self.path / name).read_text()
        assert old in text
        (self.path / name).write_text(text.replace(old, new))

    def set_site(self, profile="slurm", **settings):
        file = self.path / "profiles" / profile / "site.yaml"
        file.write_text(yaml.safe_dump(yaml.safe_load(file.read_text()) | settings))

    def call(self, *command, succeeds=True):
        """Standard output and error together."""
        done = subprocess.run(
            [self.bin / command[0], *command[1:]],
            stdout=subprocess.PIPE,
            timeout=900,
            **self._process_options(),
        )
        assert (done.returncode == 0) == succeeds, done.stdout
        return done.stdout

    def snakemake(self, *arguments, succeeds=True):
        return self.call("snakemake", *arguments, succeeds=succeeds)

    def start(self, *arguments):
        """Snakemake in the background, as the leader of its own process group."""
        with (self.path / "run.log").open("w") as log:
            options = {"stdout": log, "start_new_session": True, "preexec_fn": _default_signals}
            self._runs.append(
                subprocess.Popen([self.bin / "snakemake", *arguments], **options, **self._process_options())
            )
        return self._runs[-1]

    def finish(self, run, succeeds=True):
        code, log = run.wait(300), (self.path / "run.log").read_text()
        assert (code == 0) == succeeds, log
        return log

    def stop_runs(self):
        for run in self._runs:
            if run.poll() is None:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(run.pid, signal.SIGKILL)
                run.wait()

    def store(self, name="s", section="sweeps"):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            return xr.open_zarr(self.path / "outputs" / section / f"{name}.zarr").load()

    def parts(self):
        return sorted((self.path / "outputs" / "parts" / "points").rglob("[!.]*.npz"))

    def calls(self):
        log = self.path / "calls.log"
        return [line.split() for line in log.read_text().splitlines()] if log.exists() else []

    def _process_options(self):
        return {
            "cwd": self.path,
            "env": os.environ | self.environment,
            "stderr": subprocess.STDOUT,
            "text": True,
        }


def _default_signals():
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)
