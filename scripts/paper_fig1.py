"""Redraw the paper's Fig. 1: the k-producible curves at q = 0, π/2 and π, and their SDP bounds."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import tnbound as tb
from tnbound.plots.canvas import new_figure, save_figure
from tnbound.support.types import Array

SIZES, INSET_SIZE = (1, 2, 5, 10, 20, 40), 20_000
WAVE_NUMBERS = (0, np.pi / 2, np.pi)
MEANS = np.sin(np.linspace(0, np.pi / 2, 81)) / 2
INSET_MEANS = 0.5 - 1e-3 * np.linspace(1, 0, 81) ** 3


def proven(k: int, q: float, means: Array, solver: Any = None) -> Array:
    """The proven curve. In a chain of 2k spins, k of them share a phase even at q = π/2."""
    obs = tb.structure_factor(2 * k, q)
    curve = tb.bound_curve(obs, tb.Producible(k), rule="worst_block", solver=solver)
    lower = curve.lower(means)
    if not curve.converged:
        print(f"k = {k}, q = {q:g}: {curve.message}")
    return lower


def draw(axes: Any, k: int, means: Array, colour: str, solver: Any, stride: int) -> None:
    """One exact curve, with the SDP's bound at every ``stride``-th mean."""
    exact = np.array([proven(k, q, means) for q in WAVE_NUMBERS])
    axes.plot(means, exact[0], color=colour, linewidth=1.2, label=f"k = {k:,}")
    line = f"k = {k:<6} the three q differ by at most {np.ptp(exact, axis=0).max():.1e}"
    if solver is not None:
        bound = proven(k, 0, means[::stride], solver)
        axes.plot(means[::stride], bound, "o", color=colour, markersize=3.5, fillstyle="none")
        line += f"; the SDP lies at most {np.max(exact[0, ::stride] - bound):.1e} below"
    print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("figures"), help="the folder to write to")
    parser.add_argument("--form", choices=("spin", "pauli"), default="spin", help="the SDP's form")
    parser.add_argument("--no-sdp", action="store_true", help="draw the exact curves alone")
    parser.add_argument("--quick", action="store_true", help="solve the SDP at fewer means")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    solver = None if args.no_sdp else tb.MomentSDP(args.form)
    stride = 20 if args.quick else 4

    figure = new_figure(7, 5)
    axes = figure.add_subplot()
    for index, k in enumerate(SIZES):
        draw(axes, k, MEANS, f"C{index}", solver, stride)
    if solver is not None:
        axes.plot([], [], "ko", markersize=3.5, fillstyle="none", label=f"SDP, {args.form} form")
    axes.set(xlabel="⟨Sx⟩/N", ylabel="Var(Sz(q))/N", xlim=(0, 0.5), ylim=(0, 0.25))
    axes.set_title("k-producible states of spins-1/2 at q = 0, π/2 and π")
    axes.legend(loc="upper left", frameon=False, fontsize=9)

    inset = axes.inset_axes((0.36, 0.58, 0.33, 0.35))
    draw(inset, INSET_SIZE, INSET_MEANS, "k", solver, stride)
    inset.set(yscale="log", xlim=(0.499, 0.50002), xticks=(0.499, 0.4995, 0.5))
    inset.set_title(f"k = {INSET_SIZE:,}", fontsize=9)
    inset.tick_params(labelsize=8)

    path = args.out / "paper_fig1.png"
    save_figure(figure, path)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
