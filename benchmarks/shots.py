"""Read and reduce a million shots of 100 sites. Target: about 10 s and under 1 GB.

Each file is read by a process of its own, so that its peak memory is that file's alone. A quarter
of the shots shows that the time grows in step with the file.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import QUICK, peak_megabytes, record, timed

SITES = 100
FORMS = ("bits.csv", "signs.csv", "halves.csv", "strings.txt", "floats.npy", "counts.json")


def write(path: Path, shots: int) -> None:
    """A file of random shots in the form that its name gives."""
    import numpy as np

    rng = np.random.default_rng(0)
    words = {"signs": ("-1", "1"), "halves": ("-0.5", "0.5")}.get(path.stem, ("0", "1"))
    with open(path, "wb") as file:
        if path.suffix == ".npy":
            header = {"descr": "<f8", "fortran_order": False, "shape": (shots, SITES)}
            np.lib.format.write_array_header_1_0(file, header)
        for start in range(0, shots, 10_000):
            bits = rng.integers(0, 2, (min(10_000, shots - start), SITES), np.uint8)
            if path.suffix == ".npy":
                file.write(bits.astype("<f8").tobytes())
                continue
            rows = (bits + ord("0")).view(f"S{SITES}").ravel().tolist()
            if path.suffix == ".json":
                file.write((b"," if start else b"{") + b",".join(b'"%s":1' % row for row in rows))
                continue
            text = b"\n".join(rows) + b"\n"
            if path.suffix == ".csv":
                text = text.replace(b"0", b"d,").replace(b"1", b"u,").replace(b",\n", b"\n")
                text = text.replace(b"d", words[0].encode()).replace(b"u", words[1].encode())
            file.write(text)
        file.write(b"}" if path.suffix == ".json" else b"")


def measure(path: Path) -> dict[str, float]:
    """The time to read the file and to reduce it to a bound on the variance."""
    import tnbound as tb
    from tnbound.lab.outcomes import outcomes_of
    from tnbound.lab.statistics.confidence import ConfidenceRegion
    from tnbound.lab.statistics.samples import variance_sample

    sites = tb.structure_factor(SITES, 2.4).family
    reading, shots = timed(lambda: tb.read_shots(path))

    def reduce() -> float:
        totals = outcomes_of({"z": shots}, sites, None)["z"].totals(sites.weights[:, None])[:, 0]
        sample = variance_sample(totals, sites, collective=False)
        return ConfidenceRegion(
            sites, sample, tb.Quoted(contrast=0.9), 0.95, "capped"
        ).variance_upper(1)

    reducing, bound = timed(reduce)
    assert 0.245 < bound < 0.3, "random bits have the variance 1/4"
    return {"read_s": reading, "reduce_s": reducing, "peak_mb": peak_megabytes()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=100_000 if QUICK else 1_000_000)
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS[3:4] if QUICK else FORMS)
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        print(json.dumps(measure(args.measure)))
        return
    rows = []
    for form, shots in [(args.forms[0], args.shots // 4), *((f, args.shots) for f in args.forms)]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / form
            write(path, shots)
            command = [sys.executable, __file__, "--measure", str(path)]
            result = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
            size = path.stat().st_size / 2**20
        seconds = result["read_s"] + result["reduce_s"]
        rows.append({"file": form, "shots": shots, "file_mb": size, "seconds": seconds, **result})
    record("shots", rows)


if __name__ == "__main__":
    main()
