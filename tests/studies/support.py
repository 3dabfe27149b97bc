"""Shared by the tests of studies. Workers import it too."""

import os
import time
from pathlib import Path

import psutil

from tnbound.studies import worker
from tnbound.studies.folder import Store


def results(folder):
    """Each finished task's values by its key, without the time taken."""
    records, damaged = Store(Path(folder)).read("tasks")
    assert not damaged
    return {key: {**record["values"], "seconds": 0} for key, record in records.items()}


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def listening_hosts(pid):
    family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    sockets = [s for process in family if process.is_running() for s in process.net_connections()]
    return {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN}


def hooked(before):
    """A stand-in for `worker.prepare` that calls ``before(inputs)`` ahead of each real solve."""
    from tnbound.studies.tasks import prepare

    def hooked_prepare(task):
        solve = prepare(task)

        def hooked_solve(inputs):
            before(inputs)
            return solve(inputs)

        return hooked_solve

    return hooked_prepare


def install_crash(log, lam):
    """On a worker: log each solve, and die at once in the first one at ``lam``."""

    def before(inputs):
        with open(log, "a") as file:
            print(inputs["n"], inputs["lam"], file=file)
        if inputs["lam"] == lam and inputs["n"] == 6:
            os.kill(os.getpid(), 9)

    worker.prepare = hooked(before)
