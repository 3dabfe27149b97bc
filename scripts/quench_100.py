"""100 spins at q = 2.4, quenched until just past the best squeezing, with the proven depth.

The run is kept in the output folder, so a second call only certifies and draws it.
"""

import argparse
from pathlib import Path

import numpy as np

import tnbound as tb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("figures"), help="the folder to write to")
    parser.add_argument("--field", type=float, help="B (default -N/10)")
    parser.add_argument("--quick", action="store_true", help="8 spins and fewer times")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)

    n, q, count = (8, 2.4, 7) if args.quick else (100, 2.4, 25)
    field = -n / 10 if args.field is None else args.field
    # The spin wave at q has frequency 2√(|B|(|B| + N/2)), and squeezes for a quarter period.
    best = np.pi / (4 * np.sqrt(abs(field) * (abs(field) + n / 2)))
    stored = args.out / f"quench_{n}_field{field:g}.json"
    if stored.exists():
        run = tb.load(stored)
    else:
        times, obs = np.linspace(0, 1.2 * best, count), tb.structure_factor(n, q)
        run = tb.quench(tb.cosine_couplings(n, q), field, times, obs, method=tb.TEBD(tol=1e-4))
        tb.save(run, stored)
    print(run, flush=True)
    depths = run.certify()
    tb.plot(depths, args.out / "quench_100.png")
    print(f"{depths}\n  drawn in {args.out / 'quench_100.png'}")


if __name__ == "__main__":
    main()
