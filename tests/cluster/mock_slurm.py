"""A SLURM that answers the commands of `slurm_commands` from a table, on a clock that the test moves."""

import subprocess
from dataclasses import dataclass

from firmsweep.cluster import slurm_commands
from firmsweep.cluster.request import Request
from firmsweep.cluster.scheduler import Worker
from firmsweep.cluster.site import Site
from firmsweep.cluster.slurm_commands import Queue
from firmsweep.cluster.supervisor import Demand, Supervisor

OVER = ("CANCELLED", "FAILED", "COMPLETED", "TIMEOUT", "NODE_FAIL")


@dataclass
class MockJob:
    name: str
    cluster: str
    excluded: str
    state: str = "PENDING"
    reason: str = "Priority"
    node: str = ""
    listed: bool = True


class MockSlurm:
    """A test may replace `sbatch`, which returns an exit code, an output and an error text."""

    def __init__(self, folder, monkeypatch, nodes=("node1", "node2"), **settings):
        monkeypatch.setattr(slurm_commands, "_run", self._run)
        self.now, self.jobs, self.sbatch_calls, self.most_live = 1000.0, {}, [], 0
        self.cluster, self.rename, self.deaf, self.node_state = "", False, set(), "idle"
        self.workers, self.folder, self._excluded = [], folder, ""
        self.site = Site(**{"backend": "slurm", "latency_wait": 0, **settings})
        self.queue = Queue(Request(self.site), "ours", folder)
        self.supervisor = Supervisor(self.queue, "script", nodes, clock=lambda: self.now)

    def sbatch(self):
        return 0, self.accept() + (f";{self.cluster}" if self.cluster else ""), ""

    def accept(self):
        number = str(len(self.jobs) + 101)
        self.jobs[number] = MockJob("other" if self.rename else "ours", self.cluster, self._excluded)
        self.most_live = max(self.most_live, len(self.live()))
        return number

    def live(self):
        return [number for number, job in self.jobs.items() if job.state not in OVER]

    def start(self, number, node="node1", **worker):
        self.jobs[number].state, self.jobs[number].node = "RUNNING", node
        self.workers = [one for one in self.workers if one.job != number]
        self.workers.append(Worker(f"tls://10.0.0.1:{number}", number, node, **worker))

    def wait(self, seconds, each_step=lambda: None, **demand):
        for _ in range(int(2 * seconds)):
            self.now += 0.5
            each_step()
            self.workers = [one for one in self.workers if one.job in self.live()]
            self.supervisor.watch(Demand(**{"jobs": self.site.jobs, **demand}), self.workers)

    def set_all(self, **fields):
        for number in self.live():
            vars(self.jobs[number]).update(fields)

    def _run(self, command, text="", started=None):
        options = dict(word[2:].partition("=")[::2] for word in command if word.startswith("--"))
        if command[0] in self.deaf:
            answer = 1, "", "Unable to contact slurm controller (connect failure)"
        elif command[0] == "sbatch":
            self.sbatch_calls.append(self.now)
            self._excluded = options.get("exclude", "")
            answer = self.sbatch()
        elif command[0] == "sinfo":
            answer = 0, f"node1|node1|main*|{self.node_state}\n", ""
        else:
            answer = 0, self._list_or_cancel(command, options), ""
        return subprocess.CompletedProcess(command, *answer)

    def _list_or_cancel(self, command, options):
        numbers, lines = [*options.get("jobs", "").split(","), *command], ["Welcome | to the | centre"]
        for number, job in self.jobs.items():
            if job.cluster == options.get("clusters", "") and (
                number in numbers or job.name == options.get("name")
            ):
                if command[0] == "scancel" and job.state not in OVER:
                    job.state = "CANCELLED"
                elif job.listed and "all" in options:  # the partition is a hidden one
                    lines.append(f"{number}|{job.state}|{job.reason}|{job.node}")
        return "\n".join(lines)
