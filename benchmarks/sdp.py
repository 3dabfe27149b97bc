"""The moment SDP: the cost of one solve against the size of the block, and what it proves."""

from itertools import product
from typing import Any

from harness import QUICK, record, timed

import tnbound as tb
from tnbound.solvers.moments import program

FORMS = ("spin", "pauli")
LAMS = (0.1, 1.0, 10.0)


def solve_seconds(form: str, k: int, set_up: bool) -> float:
    """The mean over LAMS of one solve, with or without generating the program from the algebra."""
    landscape = tb.MomentSDP(form).bind(tb.structure_factor(k, 0))

    def solve() -> None:
        for lam in LAMS:
            if set_up:
                program.moment_table.cache_clear()
                program._rounded.cache_clear()
            landscape.solve(lam, 0, prove=True)

    return timed(solve, repeats=1 if QUICK else 5)[0] / len(LAMS)


def cost(form: str, set_up: bool) -> dict[str, Any]:
    small, large = (solve_seconds(form, k, set_up) for k in (10, 20_000))
    times = {"seconds_k10": small, "seconds_k20000": large}
    return {"form": form, "set_up": set_up, **times, "ratio": large / small, "target": 3}


def strength(form: str, k: int, lam: float) -> dict[str, Any]:
    obs, ceiling = tb.structure_factor(k, 0), lam * k / 2
    seconds, bound = timed(lambda: tb.block_bound(obs, lam, solver=tb.MomentSDP(form)))
    share = (bound.lower + ceiling) / (tb.block_bound(obs, lam).upper + ceiling)
    return {"form": form, "k": k, "lam": lam, "proven_share": share, "seconds": seconds}


if __name__ == "__main__":
    rows = [cost(*case) for case in product(FORMS, (False, True))]
    rows += [
        strength(*case) for case in product(FORMS, (10,) if QUICK else (10, 40, 501, 20_000), LAMS)
    ]
    record("sdp", rows)
