"""Curves whose blocks are too many to list: their time, and how much of them is proven."""

import harness
import numpy as np

import tnbound as tb


def main() -> None:
    shrink = 20 if harness.QUICK else 1
    tb.bound_curve(tb.structure_factor(60, 2.4), tb.Wide(30 // shrink), "worst_block").upper(0.47)
    means = np.concatenate([np.arange(0, 0.45, 0.025), np.linspace(0.45, 0.5, 11)])
    wide = tb.bound_curve(
        tb.structure_factor(1000, 2.4), tb.Wide(100 // shrink // 2 * 2), "worst_block"
    )
    proving, lower = harness.timed(lambda: wide.lower(means))
    attaining, upper = harness.timed(lambda: wide.upper(means))
    judged = (means >= 0.45) & (means <= 0.4951)
    golden = tb.structure_factor(100, 2 * np.pi * 0.381966)
    sixty = tb.bound_curve(golden, tb.Producible(60 // shrink // 2 * 2), "worst_block")
    seconds, share = harness.timed(lambda: sixty.lower(0.47) / sixty.upper(0.47))
    rows = [
        {
            "curve": f"Wide(100), N = 1000, q = 2.4, {len(means)} means from 0 to 0.5",
            "seconds_lower": proving,
            "seconds_upper": attaining,
            "least_share": float((lower[judged] / upper[judged]).min()),
            "target_share": 0.95,
            "converged": wide.converged,
        },
        {
            "curve": "Producible(60), N = 100, q/2pi = 0.381966, m = 0.47",
            "seconds": seconds,
            "least_share": share,
            "target_share": 0.92,
        },
    ]
    harness.record("curves", rows)


if __name__ == "__main__":
    main()
