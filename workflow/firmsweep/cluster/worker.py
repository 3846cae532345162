"""What a SLURM job runs: it checks the shared folder and the way to the scheduler, and then starts Dask's workers.

Its marked lines in the job's log say how far it got; `diagnosis.py` reads them.
"""

import json
import os
import socket
import ssl
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from firmkernels.errors import InputError
from firmsweep.cluster.late_files import still_missing
from firmsweep.cluster.network import address_towards, interface_address

MARK = "firmsweep job: "
PYTHON_WORKS = "Python works"
NO_FOLDER, NO_INTERFACE, NO_ROUTE, NO_TRUST = "no folder", "no interface", "no route", "no trust"
CERTIFICATE, KEY = "certificate.pem", "key.pem"


@dataclass(frozen=True)
class Orders:
    host: str  # of the scheduler
    port: int
    keys: str  # a folder
    inputs: list[str]  # what earlier stages wrote
    cores: int
    interface: str | None
    latency_wait: float
    reach_seconds: float


def job_and_node(worker_name: str) -> tuple[str, str]:
    job, node, _ = worker_name.split("@")
    return job, node


def main(orders: Orders) -> None:
    from distributed.cli.dask_worker import main as run_workers

    print(MARK + PYTHON_WORKS, flush=True)
    node = os.environ.get("SLURMD_NODENAME") or socket.gethostname()
    certificate, key = Path(orders.keys, CERTIFICATE), Path(orders.keys, KEY)
    if still_missing([certificate, key], orders.latency_wait):
        _fail(NO_FOLDER, f"{node} did not see {orders.keys} within {orders.latency_wait:g} s")
    still_missing(map(Path, orders.inputs), orders.latency_wait)
    address = _own_address(orders, node)
    _greet_scheduler(orders, node, certificate, key)
    options = {
        "name": f"{os.environ['SLURM_JOB_ID']}@{node}@",  # Dask adds each worker's number
        "nworkers": orders.cores,
        "nthreads": 1,
        "memory-limit": 0,  # SLURM limits the job as a whole
        "death-timeout": 60,
        "host": address,  # given none, a worker would listen on all of them
        "protocol": "tls",
        "tls-ca-file": certificate,
        "tls-cert": certificate,
        "tls-key": key,
        "dashboard-address": "127.0.0.1:0",
    }
    words = (f"--{name}={value}" for name, value in options.items())
    run_workers([f"tls://{orders.host}:{orders.port}", "--no-dashboard", *words])


def _own_address(orders: Orders, node: str) -> str:
    if orders.interface is None:
        return address_towards(orders.host) or _fail(NO_ROUTE, f"{node} has no route to {orders.host}")
    try:
        return interface_address("worker_interface", orders.interface)
    except InputError as error:
        _fail(NO_INTERFACE, f"on {node}, {error}")


def _greet_scheduler(orders: Orders, node: str, certificate: Path, key: Path) -> None:
    """Dask would only say that it timed out, and much later."""
    context = ssl.create_default_context(cafile=certificate)
    context.check_hostname = False
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.load_cert_chain(certificate, key)
    deadline, scheduler = time.monotonic() + orders.reach_seconds, (orders.host, orders.port)
    while True:
        try:
            with socket.create_connection(scheduler, orders.reach_seconds) as line, context.wrap_socket(line):
                return
        except ssl.SSLCertVerificationError as error:
            _fail(
                NO_TRUST, f"{node}, whose clock says {time.ctime()}, refuses our key: {error.verify_message}"
            )
        except OSError as error:
            if time.monotonic() > deadline:
                _fail(
                    NO_ROUTE, f"{node} cannot reach the login node at {orders.host}:{orders.port} ({error})"
                )
            time.sleep(1)


def _fail(problem: str, text: str) -> NoReturn:
    sys.exit(f"{MARK}{problem}: {text}")


if __name__ == "__main__":
    main(Orders(**json.loads(sys.argv[1])))
