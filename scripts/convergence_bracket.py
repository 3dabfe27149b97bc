"""The width of the bracket of G(λ) against the effort spent on it.

A small block is closed by chords between exact solves. A large one has DMRG's value above it and
the mirror bound below, which rises as its parts grow and more of
them are solved.
"""

import time

from convergence import Row, arguments, column, publish, visible

import tnbound as tb
from tnbound.blocks.bound import BlockProblem
from tnbound.blocks.lower.mirror.bound import mirror_bound
from tnbound.plots.canvas import new_figure


def by_chords(n: int, q: float, lam: float) -> list[Row]:
    rows = []
    for exponent in range(1, 10):
        start = time.process_time()
        bound = BlockProblem(tb.structure_factor(n, q)).prove(lam, 10.0**-exponent)
        rows.append(row("chords", n, len(bound.steps), bound.lower, bound.upper, start))
    return rows


def by_mirror(n: int, q: float, lam: float, budgets: tuple[float, ...]) -> list[Row]:
    obs = tb.structure_factor(n, q)
    upper = BlockProblem(obs).attain(lam, 1e-7 * n).upper
    rows = []
    for budget in budgets:
        start = time.process_time()
        proof = mirror_bound(obs.reduction.block, abs(lam), seconds=budget)
        lower = proof.lower - obs.reduction.slack(lam)
        rows.append(row("mirror", n, budget, lower, upper, start))
    return rows


def row(proof: str, n: int, effort: float, lower: float, upper: float, start: float) -> Row:
    bracket = {"lower": lower, "upper": upper, "width": upper - lower}
    seconds = round(time.process_time() - start, 3)
    return {"proof": proof, "n": n, "effort": effort, **bracket, "seconds": seconds}


def main() -> None:
    args = arguments(__doc__, n=(64, 24))
    small = 7 if args.quick else 11
    budgets = (1e-5, 1e-4, 1e-3, 1e-2, 0.1) + (() if args.quick else (1.0,))
    tables = by_chords(small, args.q, args.lam), by_mirror(args.n, args.q, args.lam, budgets)

    figure = new_figure(10, 4.4)
    efforts = "exact solves", "budget of the mirror bound, in modelled seconds"
    for axes, rows, effort in zip(figure.subplots(1, 2), tables, efforts, strict=True):
        axes.semilogy(column(rows, "effort"), visible(column(rows, "width")), "o-")
        axes.set(xlabel=effort, ylabel="upper − lower", title=f"N = {rows[0]['n']}")
    figure.axes[1].set_xscale("log")
    title = f"The bracket against effort: q = {args.q:g}, λ = {args.lam:g}"
    publish("bracket", args, tables[0] + tables[1], figure, title)


if __name__ == "__main__":
    main()
