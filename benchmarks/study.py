"""Studies: two workers against one, the overhead of a task, and resuming 10,000 finished tasks.

Each time is that of a whole `tnbound study run` process, the start of its workers included.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from harness import QUICK, record, timed

import tnbound as tb
from tnbound.studies.clusters import local_client

DMRG_GRID = """
n = {n}
q = [0.7, 0.9, 1.1, 1.3, 1.7, 1.9, 2.1, 2.4]
lam = {{ start = 0.5, stop = 4, num = {lams}, log = true }}
tol = 1e-7
"""


def command(folder: Path, grid: str, workers: int) -> tuple[float, dict[str, Any]]:
    """The seconds of one run on ``folder``, and its status."""
    file = folder.with_suffix(".toml")
    file.write_text(f'kind = "ground_state"\n[grid]\n{grid}')
    words = [sys.executable, "-m", "tnbound", "study", "run", str(file), "--out", str(folder)]
    words += ["--workers", str(workers), "--json"]
    seconds, output = timed(lambda: subprocess.check_output(words))
    return seconds, json.loads(output)


def speed_up(root: Path, n: int, lams: int) -> dict[str, Any]:
    command(root / "compile", DMRG_GRID.format(n=16, lams=2), 0)
    grid = DMRG_GRID.format(n=n, lams=lams)
    (one, status), (two, _) = (command(root / f"workers{w}", grid, w) for w in (1, 2))
    times = {"one_worker": one, "two_workers": two, "speed_up": one / two}
    return {"case": "DMRG grid", "tasks": status["finished"], **times, "target": 1.7}


def resume(root: Path, tasks: int) -> list[dict[str, Any]]:
    """One spin is solved in microseconds, so the rest of a task's time is overhead."""
    grid = f'n = 1\nsolver = "exact"\nlam = {{ start = 1, stop = 2, num = {tasks} }}\n'
    first, status = command(root / "many", grid, 0)
    again, resumed = command(root / "many", grid, 2)
    assert resumed["finished"] == tasks and not resumed["computed"]
    storing = 1e3 * (first - again - status["seconds"]) / tasks
    return [
        {"case": "resume a finished study", "tasks": tasks, "seconds": again},
        {"case": "overhead on the worker", "ms_per_task": storing},
    ]


def scheduling(root: Path, chains: int) -> dict[str, Any]:
    """The driver and scheduler are one process, whose time for each chain all workers share."""
    grid = {"n": 1, "solver": "exact", "lam": 1, "s": {"start": 0, "stop": 1, "num": chains}}
    with local_client(2) as client:
        address, start = client.scheduler.address, time.process_time()
        tb.Study("ground_state", grid).run(root / "chains", scheduler=address)
        each = (time.process_time() - start) / chains
    # At half load on the scheduler.
    workers = {f"workers_for_{seconds}_s_chains": int(seconds / each / 2) for seconds in (1, 60)}
    return {"case": "overhead on the driver", "ms_per_chain": 1e3 * each, **workers}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        rows = [speed_up(root, *((8, 2) if QUICK else (500, 8)))]
        rows += [*resume(root, 50 if QUICK else 10_000), scheduling(root, 20 if QUICK else 1000)]
    record("study", rows)


if __name__ == "__main__":
    main()
