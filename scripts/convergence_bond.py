"""DMRG's energy against the bond and the discarded weight, extrapolated to no truncation.

A one-site sweep at a full bond discards next to nothing, however much it lacks. So the discarded
weight is read off a run at a larger bond: its Schmidt weights past each bond, summed over the cuts.
The energy is about linear in that weight, and in the energy variance. The error bar covers the
difference of those two fits, the change when the fit moves one bond back, and half the distance
extrapolated. It is an estimate: only `tnbound block` proves a lower bound.
"""

from typing import Any

import numpy as np
from convergence import Row, arguments, column, publish, visible

import tnbound as tb
from tnbound.plots.canvas import new_figure

FITTED = 3


def table(obs: Any, lam: float, bonds: tuple[int, ...]) -> list[Row]:
    # In DMRG's own order of the sites, so that the state's cuts are the ones that it truncates.
    obs = obs.select(np.concatenate(obs.reduction.groups))
    # A tolerance out of reach leaves the bond as the only limit.
    solvers = [tb.DMRG(1e-13, max_bond=bond) for bond in (*bonds, 3 * bonds[-1] // 2)]
    *runs, finest = (tb.ground_state(obs, lam, solver=solver) for solver in solvers)
    state, centre = finest.state, {}
    spectra = [np.sort(state.schmidt_values(cut, info=centre))[::-1] for cut in range(1, obs.n)]
    return [
        {
            "bond": bond,
            "discarded": float(sum(weights[bond:].sum() for weights in spectra)),
            "energy": found.energy,
            "energy_variance": found.energy_variance,
            "own_error_estimate": found.error,
        }
        for bond, found in zip(bonds, runs, strict=True)
    ]


def intercept(rows: list[Row], name: str) -> float:
    """The energy where ``name`` is zero, by a line that holds closest to the best points."""
    loss, energies = column(rows, name), column(rows, "energy")
    if not loss.min() > 0 or np.ptp(loss) == 0:
        return float(energies[-1])
    scaled = loss / loss.max()
    shift = np.polyfit(scaled, energies - energies[-1], 1, w=1 / scaled)[1]
    return float(energies[-1] + min(shift, 0.0))


def extrapolate(rows: list[Row]) -> tuple[float, float]:
    """The energy with no truncation, and its error bar."""
    last, earlier = rows[-FITTED:], rows[-FITTED - 1 : -1]
    best = intercept(last, "discarded")
    changes = [best - intercept(earlier, "discarded"), best - intercept(last, "energy_variance")]
    return best, max(*map(abs, changes), (last[-1]["energy"] - best) / 2, 1e-13 * abs(best))


def main() -> None:
    args = arguments(__doc__, n=(64, 16))
    obs = tb.structure_factor(args.n, args.q)
    bonds = (4, 6, 8, 12, 16) if args.quick else (8, 12, 16, 24, 32, 48, 64)
    rows = table(obs, args.lam, bonds)
    limit, bar = extrapolate(rows)
    rows = [row | {"extrapolated": limit, "error_bar": bar} for row in rows]

    figure = new_figure(10, 4.4)
    by_bond, by_weight = figure.subplots(1, 2)
    above, weights = column(rows, "energy") - limit, column(rows, "discarded")
    by_bond.loglog(bonds, visible(above), "o-", label="energy − extrapolated")
    by_bond.loglog(
        bonds, visible(column(rows, "own_error_estimate")), "s:", label="DMRG's estimate"
    )
    by_bond.axhline(bar, color="grey", linestyle="--", label="error bar")
    by_bond.set(xlabel="bond", ylabel="error of the energy")
    by_bond.set_xticks(bonds, map(str, bonds))
    by_bond.set_xticks([], minor=True)
    by_bond.legend()
    by_weight.plot([*weights[-FITTED:], 0], [*above[-FITTED:], 0], ":", color="grey")
    by_weight.plot(weights[-FITTED:], above[-FITTED:], "o", label="the largest bonds")
    by_weight.errorbar(0, 0, bar, fmt="s", color="C3", capsize=4, label="extrapolated")
    by_weight.set(xlabel="discarded weight", ylabel="energy − extrapolated")
    by_weight.legend()
    title = f"N = {args.n}, q = {args.q:g}, λ = {args.lam:g}: E = {limit:.10f} ± {bar:.1e}"
    publish("bond", args, rows, figure, title)


if __name__ == "__main__":
    main()
