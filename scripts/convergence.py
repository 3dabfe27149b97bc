"""What the convergence studies share: their flags, and a table beside each figure."""

import argparse
import csv
from pathlib import Path
from typing import Any

import numpy as np

from tnbound.cli.options import angle
from tnbound.plots.canvas import save_figure
from tnbound.support.files import replacing

Row = dict[str, Any]


def arguments(
    description: str | None, n: tuple[int, int], name: str = "lam", value: float = 1.0
) -> argparse.Namespace:
    """The command line. ``n`` is the default size, and the size under --quick."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--n", type=int, help=f"the number of spins (default {n[0]})")
    parser.add_argument("--q", type=angle, default=2.4, help="the wave number (default 2.4)")
    parser.add_argument(f"--{name}", type=float, default=value, help=f"default {value:g}")
    parser.add_argument("--quick", action="store_true", help="small sizes, for a first look")
    parser.add_argument("--out", type=Path, default=Path("figures"), help="default figures/")
    args = parser.parse_args()
    args.n = args.n or n[args.quick]
    args.out.mkdir(parents=True, exist_ok=True)
    return args


def column(rows: list[Row], name: str) -> Any:
    """One column as an array."""
    return np.array([row[name] for row in rows])


def visible(values: Any) -> Any:
    """Sizes for a logarithmic axis. What is lost in rounding is drawn at 1e-16."""
    return np.maximum(np.abs(values), 1e-16)


def publish(name: str, args: argparse.Namespace, rows: list[Row], figure: Any, title: str) -> None:
    """Print the table, and write convergence_NAME.csv and .png."""
    cells = [list(rows[0]), *([_cell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, texts)) for texts in zip(*cells, strict=True)]
    print(title)
    for line in cells:
        print("  ".join(text.rjust(width) for text, width in zip(line, widths, strict=True)))
    stem = args.out / f"convergence_{name}"
    with replacing(f"{stem}.csv") as scratch, open(scratch, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    figure.suptitle(title)
    save_figure(figure, f"{stem}.png")
    print(f"Wrote {stem}.csv and {stem}.png")


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.2e}" if 0 < abs(value) < 1e-2 else f"{value:.10g}"
