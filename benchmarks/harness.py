"""What every benchmark shares. Import it before NumPy, so that the thread count takes hold."""

import json
import os
import platform
import resource
import sys
import time
from collections.abc import Callable, Iterable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

THREADS = os.environ.get("TNBOUND_BENCH_THREADS", "1")
#: Tiny sizes, to show that a benchmark still runs. Its figures mean nothing.
QUICK = "--quick" in sys.argv or "TNBOUND_BENCH_QUICK" in os.environ
if QUICK:  # Child processes inherit it, and no benchmark's own parser sees it.
    os.environ["TNBOUND_BENCH_QUICK"] = "1"
    sys.argv = [word for word in sys.argv if word != "--quick"]
for _name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_name}_NUM_THREADS"] = THREADS


now = time.perf_counter


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least wall time of ``repeats`` calls, and the last result."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def hardware() -> dict[str, Any]:
    """The processor, the threads in use and the package versions."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    packages = {}
    for name in (
        "tnbound",
        "numpy",
        "scipy",
        "numba",
        "quimb",
        "block2",
        "physics-tenpy",
        "pytenet",
        "dask",
    ):
        try:
            packages[name] = version(name)
        except PackageNotFoundError:
            continue
    return {
        "processor": models[0] if models else platform.processor(),
        "cores": os.cpu_count(),
        "threads": int(THREADS),
        "python": platform.python_version(),
        "packages": packages,
    }


def record(name: str, found: Iterable[dict[str, Any]]) -> None:
    """Print the rows as they come, and write them with the hardware to results/NAME.json."""
    rows = []
    for row in found:
        rows.append(row)
        cells = (f"{k}={v:.5g}" if isinstance(v, float) else f"{k}={v}" for k, v in row.items())
        print("  ".join(cells), flush=True)
    folder = Path(os.environ.get("TNBOUND_BENCH_OUT", Path(__file__).parent / "results"))
    folder.mkdir(parents=True, exist_ok=True)
    content = {"format_version": 1, "benchmark": name, "hardware": hardware(), "rows": rows}
    (folder / f"{name}.json").write_text(json.dumps(content, indent=2) + "\n")
