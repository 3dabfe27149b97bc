"""Redraw the paper's Pólya figure: how many blocks of k spins differ, for ζ phase classes."""

import argparse
from math import comb
from pathlib import Path

import tnbound as tb
from tnbound.plots.canvas import new_figure, save_figure

SPINS = (24, 48, 120)
ZETAS = (2, 3, 4, 6, 8, 12)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("figures"), help="the folder to write to")
    folder = parser.parse_args().out
    folder.mkdir(parents=True, exist_ok=True)

    figure = new_figure(11, 3.8)
    for axes, n in zip(figure.subplots(1, len(SPINS)), SPINS, strict=True):
        sizes = range(n + 1)
        for zeta in ZETAS:
            counts = [float(tb.count_blocks(k, n, zeta)) for k in sizes]
            axes.semilogy(sizes, counts, ".-", markersize=3, linewidth=1, label=f"ζ = {zeta}")
        top = 10 * max(counts)
        axes.semilogy(sizes, [float(comb(n, k)) for k in sizes], "k:", label="all subsets")
        axes.set(title=f"N = {n}", xlabel="block size k", xlim=(0, n), ylim=(0.7, top))
    figure.axes[0].set_ylabel(r"distinct blocks $n_{k,N,\zeta}$")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    path = folder / "paper_polya.png"
    save_figure(figure, path)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
