"""The bound against N: both sides of G(λ)/N + |λ|/2 for whole chains of growing length."""

from convergence import Row, arguments, column, publish, visible

import tnbound as tb
from tnbound.plots.canvas import new_figure


def bracket(n: int, q: float, lam: float) -> Row:
    bound = tb.block_bound(tb.structure_factor(n, q), lam)
    lower, upper = (side / n + abs(lam) / 2 for side in (bound.lower, bound.upper))
    return {
        "n": n,
        "lower": lower,
        "upper": upper,
        "share_unproven": 1 - lower / upper if upper else 0.0,
        "converged": bound.converged,
    }


def main() -> None:
    args = arguments(__doc__, n=(128, 8), value=4.0)
    sizes = sorted({max(args.n >> halvings, 1) for halvings in range(7)})
    rows = [bracket(n, args.q, args.lam) for n in sizes]

    figure = new_figure(10, 4.4)
    sides, share = figure.subplots(1, 2, sharex=True)
    sides.plot(sizes, column(rows, "upper"), "x--", color="C1", label="upper, attained")
    sides.plot(sizes, column(rows, "lower"), ".-", color="C0", label="lower, proven")
    sides.set(xlabel="N", ylabel="G/N + |λ|/2")
    sides.legend()
    share.loglog(sizes, visible(column(rows, "share_unproven")), "o-")
    share.set(xlabel="N", ylabel="1 − lower / upper")
    share.set_xticks(sizes, map(str, sizes))
    share.set_xticks([], minor=True)
    publish("size", args, rows, figure, f"The bound against N: q = {args.q:g}, λ = {args.lam:g}")


if __name__ == "__main__":
    main()
