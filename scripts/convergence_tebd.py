"""TEBD's error against its step and its bond, beside its own estimates.

The error is the largest over the times, of the mean or the variance. Up to 20 spins it is taken
against exact evolution, and beyond that against TEBD with a finer step and a larger bond.
"""

from typing import Any

import numpy as np
from convergence import Row, arguments, column, publish, visible

import tnbound as tb
from tnbound.plots.canvas import new_figure

EXACT_UP_TO = 20
TIMES = np.array([0.06, 0.12])


def main() -> None:
    args = arguments(__doc__, n=(12, 6), name="field", value=-5.0)
    obs, couplings = tb.structure_factor(args.n, args.q), tb.cosine_couplings(args.n, args.q)
    steps = TIMES[0] / np.array([1, 2, 4])
    bonds = (2, 4, 8) if args.quick else (4, 8, 16, 32, 64)

    def evolve(method: Any) -> Any:
        return tb.quench(couplings, args.field, TIMES, obs, method=method)

    finest = tb.TEBD(order=4, step=steps[-1] / 2, max_bond=2 * bonds[-1])
    truth = evolve(tb.ExactEvolution() if args.n <= EXACT_UP_TO else finest)

    def row(varied: str, order: int, step: float, bond: int) -> Row:
        run = evolve(tb.TEBD(1e-9, order=order, step=step, max_bond=bond))
        error = np.abs([run.mean - truth.mean, run.variance - truth.variance]).max()
        errors = {"error": float(error), "own_estimate": float(run.error.max())}
        return {"varied": varied, "order": order, "step": float(step), "bond": bond, **errors}

    by_step = {order: [row("step", order, step, bonds[-1]) for step in steps] for order in (2, 4)}
    by_bond = [row("bond", 4, steps[-1], bond) for bond in bonds]

    figure = new_figure(10, 4.4)
    left, right = figure.subplots(1, 2, sharey=True)
    for order, rows in by_step.items():
        slope = np.polyfit(np.log(steps), np.log(visible(column(rows, "error"))), 1)[0]
        draw(left, rows, "step", f"order {order}, measured {slope:.1f}")
    draw(right, by_bond, "bond", f"order 4, step {steps[-1]:g}")
    left.set_ylabel("error (solid) and TEBD's estimate (dotted)")
    title = f"TEBD up to t = {TIMES[-1]:g}: N = {args.n}, q = {args.q:g}, B = {args.field:g}"
    publish("tebd", args, by_step[2] + by_step[4] + by_bond, figure, title)


def draw(axes: Any, rows: list[Row], name: str, label: str) -> None:
    values = column(rows, name)
    (line,) = axes.loglog(values, visible(column(rows, "error")), "o-", label=label)
    axes.loglog(values, visible(column(rows, "own_estimate")), ":", color=line.get_color())
    axes.set_xticks(values, [f"{value:g}" for value in values])
    axes.set_xticks([], minor=True)
    axes.set_xlabel(name)
    axes.legend()


if __name__ == "__main__":
    main()
