"""The [cluster] table of a study, and the batch script that starts one worker."""

import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tnbound.studies.clusters import LOOPBACK, PRELOAD, thread_variables
from tnbound.studies.keys import REQUIRED, Key, checked_table, choice, text
from tnbound.support.checks import whole_number
from tnbound.support.extras import require


def _word(name: str, value: Any) -> str:
    if not re.fullmatch(r"[\w.,:@/+=-]+", word := text(name, value).strip()):
        raise ValueError(f"{name} = {value!r} must be one word, with no spaces or quotes.")
    return word


def _memory(name: str, value: Any) -> str:
    if not re.fullmatch(r"[\d.]+(e\d+)? *([kmgtp]i?)?b?", text(name, value).strip().lower()):
        raise ValueError(f'{name} = {value!r} must be a size, such as "4GB".')
    return str(value).strip()


def _lines(name: str, value: Any) -> list[str]:
    return [text(name, line) for line in (value if isinstance(value, list | tuple) else [value])]


def _directives(name: str, value: Any) -> list[str]:
    lines = _lines(name, value)
    if not all(line.isprintable() for line in lines):
        raise ValueError(
            f"Each of {name} must be one line: list them, and put commands in prologue."
        )
    return lines


_KEYS = {
    "system": Key(choice("slurm", "pbs"), REQUIRED),
    "interface": Key(_word, REQUIRED),
    "memory": Key(_memory, REQUIRED),
    "workers": Key(whole_number, 1),
    "walltime": Key(_word),
    "queue": Key(_word),
    "account": Key(_word),
    "directives": Key(_directives, ()),
    "prologue": Key(_lines, ()),
}


def checked_cluster(table: Any) -> dict[str, Any]:
    """The [cluster] table of a study, with its defaults."""
    filled = checked_table("cluster", table, _KEYS)
    return {name: _KEYS[name].check(name, value) for name, value in filled.items()}


def job_script(
    cluster: Mapping[str, Any],
    threads: int,
    logs: Path,
    address: str = "tcp://SCHEDULER:PORT",
    name: str = "WORKER",
) -> str:
    """One job is one worker process, with a core for each of its threads.

    The job writes NAME.log in ``logs`` from its first line on, and NAME.ended as it exits.
    """
    system = cluster["system"]
    base = getattr(require(f"dask_jobqueue.{system}", "cluster"), f"{system.upper()}Job")

    class Job(base):  # type: ignore[valid-type, misc]
        worker_process_threads = 1
        # Dask would pause a worker near a limit, and for good, since it has nothing to spill.
        worker_process_memory = "0"

    ended = shlex.quote(f"echo $? > {shlex.quote(str(logs / f'{name}.ended'))}")
    prologue = [
        f"exec >> {shlex.quote(str(logs / f'{name}.log'))} 2>&1",
        f"trap {ended} EXIT",
        "trap true TERM  # Wait while the worker saves.",
        *cluster["prologue"],
        *(f"export {variable}={value}" for variable, value in thread_variables(threads).items()),
        # Without this the worker's supervisor would set the threads back to 1.
        "export DASK_DISTRIBUTED__NANNY__PRE_SPAWN_ENVIRON={}",
    ]
    named = ("interface", "memory", "walltime", "queue", "account")
    job = Job(
        address,
        name=name,
        cores=threads,
        processes=1,
        job_name="tnbound",
        python=shlex.quote(sys.executable),
        job_extra_directives=[*_log_directives(system, logs), *cluster["directives"]],
        job_script_prologue=prologue,
        worker_extra_args=[
            "--preload",
            PRELOAD,
            "--no-dashboard",
            "--dashboard-address",
            f"{LOOPBACK}:0",
        ],
        **{key: cluster[key] for key in named if key in cluster},
    )
    return str(job.job_script())


def _log_directives(system: str, logs: Path) -> list[str]:
    """Where the batch system writes its own messages, such as that the time is up."""
    folder = str(logs)
    if not folder.isprintable() or set(folder) & set('"\\'):
        raise ValueError(
            f"A batch system cannot take the folder {folder!r}: choose an --out with no line "
            "break, double quote or backslash."
        )
    if system == "slurm":
        pattern = folder.replace("%", "%%")
        return [f'-o "{pattern}/tnbound-%j.out"']
    return [f'-e "{folder}/"', f'-o "{folder}/"']
