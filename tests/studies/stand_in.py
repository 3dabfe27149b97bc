"""A stand-in for SLURM's commands, which runs real workers on this machine.

Its folder holds the script of each job, and files that say how to misbehave.
"""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


def install(folder):
    for command in ("sbatch", "scancel", "squeue"):
        path = folder / command
        path.write_text(
            f'#!/bin/sh\nexec "{sys.executable}" "{__file__}" "{folder}" {command} "$@"\n'
        )
        path.chmod(0o755)


def sbatch(folder, script):
    if (folder / "refuse_once").exists():
        (folder / "refuse_once").unlink()
        sys.exit("Socket timed out")
    text = Path(script).read_text()
    words = ["sleep", "5"] if (folder / "lose").exists() else ["bash", script]
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    job = subprocess.Popen(words, start_new_session=True, **quiet)
    (folder / f"{job.pid}.job").write_text(text)
    print(f"Submitted batch job {job.pid}")


def scancel(folder, number):
    assert (folder / f"{number}.job").exists()
    with suppress(ProcessLookupError):
        os.killpg(int(number), signal.SIGTERM)


def squeue(folder, *words):
    path = Path(f"/proc/{words[-1]}/cmdline")
    if not path.exists() or not path.read_text():
        sys.exit("slurm_load_jobs error: Invalid job id specified")
    print(words[-1])


if __name__ == "__main__":
    globals()[sys.argv[2]](Path(sys.argv[1]), *sys.argv[3:])
