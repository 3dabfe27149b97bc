"""Mengi's loop against its guess γ of the curvature, beside the proven bracket.

A γ too close to 0 can stop early, above G. Past some γ the value no longer changes.
"""

from typing import Any

from convergence import Row, arguments, column, publish, visible

import tnbound as tb
from tnbound.plots.canvas import new_figure

GAMMAS = (-0.01, -0.1, -0.5, -1.0, -2.0, -4.0, -8.0, -10.0, -16.0, -32.0)


def search(obs: Any, lam: float, gamma: float, proven: Any) -> Row:
    found = tb.block_bound(obs, lam, tb.Exact(), tb.Mengi(gamma=gamma, max_iterations=1500))
    return {
        "gamma": gamma,
        "solves": len(found.steps),
        "value": found.upper,
        "above_proven": found.upper - proven.lower,
        "bracket_width": proven.width,
        "shift_size": abs(found.s),
    }


def main() -> None:
    args = arguments(__doc__, n=(9, 5), value=0.1)
    obs = tb.structure_factor(args.n, args.q)
    proven = tb.block_bound(obs, args.lam, search=tb.Chords())
    rows = [search(obs, args.lam, gamma, proven) for gamma in GAMMAS[:: 1 + args.quick]]

    figure = new_figure(10, 4.4)
    error, cost = figure.subplots(1, 2, sharex=True)
    steepness = -column(rows, "gamma")
    error.loglog(steepness, visible(column(rows, "above_proven")), "o-", label="Mengi's value")
    error.axhline(visible(proven.width), color="grey", linestyle="--", label="the bracket's top")
    error.set(xlabel="−γ", ylabel="height above the proven lower bound")
    error.legend()
    cost.semilogx(steepness, column(rows, "solves"), "o-")
    cost.set(xlabel="−γ", ylabel="solves", ylim=(0, None))
    title = f"The search against γ: N = {args.n}, q = {args.q:g}, λ = {args.lam:g}"
    publish("gamma", args, rows, figure, title)


if __name__ == "__main__":
    main()
