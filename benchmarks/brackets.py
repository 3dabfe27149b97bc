"""Both sides of curves without symmetry, as shares of the best attained points that are known."""

import json
from functools import partial
from pathlib import Path

import harness
import numpy as np

import tnbound as tb

CASES = Path(__file__).parents[1] / "tests" / "reference" / "partitions.json"


def main() -> None:
    cases, rows = json.loads(CASES.read_text())["cases"], []
    for case in cases[1:2] if harness.QUICK else cases:
        obs = tb.weighted_spins(np.array(case["weights"]) @ [1, 1j], case["fields"])
        curve = tb.bound_curve(obs, tb.Producible(case["k"]), effort=0.1 if harness.QUICK else 1)
        proving, lower = harness.timed(partial(curve.lower, case["mean"]))
        attaining, upper = harness.timed(partial(curve.upper, case["mean"]))
        rows.append(
            {
                "case": f"{case['name']}, N = {obs.n}, k = {case['k']}",
                "lower": lower / case["variance"],
                "upper": upper / case["variance"],
                "seconds_lower": proving,
                "seconds_upper": attaining,
                "proof": curve.method,
            }
        )
    harness.record("brackets", rows)


if __name__ == "__main__":
    main()
