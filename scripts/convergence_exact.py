"""DMRG against exact diagonalisation: energy, gradient and overlap as the tolerance falls."""

from convergence import Row, arguments, column, publish, visible

import tnbound as tb
from tnbound.plots.canvas import new_figure

#: Away from s = 0, where the gradient vanishes by symmetry.
SHIFT = 0.2 + 0.1j
ERRORS = {
    "energy_error_per_spin": "energy error per spin",
    "gradient_error": "gradient error",
    "infidelity": "1 − overlap²",
}


def compare(n: int, q: float, lam: float, tol: float) -> Row:
    check = tb.cross_check(tb.structure_factor(n, q), lam, SHIFT, tb.DMRG(tol))
    return {
        "n": n,
        "tol": tol,
        "bond": max(sweep.bond for sweep in check.result.history),
        "energy_error_per_spin": check.energy_error / n,
        "gradient_error": check.gradient_error,
        "infidelity": 1 - check.overlap**2,
        "converged": check.result.converged,
    }


def main() -> None:
    args = arguments(__doc__, n=(18, 10))
    sizes = [n for n in (args.n - 6, args.n - 3, args.n) if n > 0]
    tols = (1e-3, 1e-6, 1e-9) if args.quick else (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10)
    tables = {n: [compare(n, args.q, args.lam, tol) for tol in tols] for n in sizes}

    figure = new_figure(11, 4)
    panels = figure.subplots(1, 3, sharex=True)
    for axes, (name, label) in zip(panels, ERRORS.items(), strict=True):
        for n, rows in tables.items():
            axes.loglog(tols, visible(column(rows, name)), "o-", label=f"N = {n}")
        axes.set(xlabel="DMRG's tol", ylabel=label)
    panels[0].loglog(tols, tols, "k--", label="tol")
    panels[0].invert_xaxis()
    panels[0].legend()
    title = f"DMRG against exact: q = {args.q:g}, λ = {args.lam:g}, s = {SHIFT}"
    publish("exact", args, [row for rows in tables.values() for row in rows], figure, title)


if __name__ == "__main__":
    main()
