"""``tnbound quench``: simulate a quench, design one, or take the ground state instead."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

import tnbound as tb
from tnbound.cli import options
from tnbound.cli.output import print_json, progress_bars, write_outputs

_MOST_TIMES = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_observables(parser)
    model = parser.add_argument_group("H = sum J_ij Z_i Z_j + B sum X_i (default J = cos q(i-j))")
    couplings = model.add_mutually_exclusive_group()
    couplings.add_argument("--alpha", type=float, help="J = 1 / distance^alpha")
    couplings.add_argument("--couplings", metavar="FILE", help="any J, as a table in any format")
    model.add_argument("--field", type=float, help="B; it squeezes where its sign is not J's")
    model.add_argument("--times", type=_times, help="as 0.05,0.11 or as START:STOP:COUNT")
    route = model.add_mutually_exclusive_group()
    route.add_argument("--design", action="store_true", help="find the best field and time")
    route.add_argument("--ground", action="store_true", help="take the ground state of H")

    method = parser.add_argument_group("method (by default exact if small, else TEBD)")
    method.add_argument("--method", choices=("tebd", "exact"))
    method.add_argument("--tol", type=float, help="the error allowed on mean and variance")
    method.add_argument("--order", type=int, choices=(2, 4), help="of the Trotter splitting")
    method.add_argument("--step", type=float, help="the longest Trotter step")
    method.add_argument("--max-bond", type=int, help="the largest bond dimension")
    method.add_argument("--no-merge", action="store_true", help="keep every spin a site")

    options.add_rule(parser)
    parser.add_argument(
        "--criterion",
        choices=("variance", "dicke", "fisher", "best"),
        help="by which the depth is proven (default variance); best shows all three",
    )
    options.add_threads(parser)
    parser.add_argument("--no-certify", action="store_true", help="only simulate")
    parser.add_argument("--plot", metavar="FILE", help="draw the variance, bounds and depth")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    """Exits with 1 if the values did not converge."""
    _check_flags(args)
    matrix = None if args.couplings is None else _read_couplings(Path(args.couplings))
    obs = options.observables(args, None if matrix is None else len(matrix))
    couplings = _named_couplings(args, obs) if matrix is None else matrix
    if args.ground:
        return _ground(args, couplings, obs)
    with progress_bars():
        design = None
        if args.design:
            given = {"fields": args.field, "times": args.times, "rule": args.rule}
            design = tb.design_quench(couplings, obs, method=_method(args), **given)
            result = design.run
        else:
            result = tb.quench(couplings, args.field, args.times, obs, method=_method(args))
        best = args.criterion == "best"
        names = ("variance", "dicke", "fisher") if best else (args.criterion or "variance",)
        depths = [] if args.no_certify else [result.certify(args.rule, name) for name in names]
    if args.json:
        print_json(_record(result, depths, design))
    else:
        print(*filter(None, (result, _table(result, depths), *depths, design)), sep="\n")
    write_outputs(args, plot=lambda path: tb.plot(depths, path))
    return int(not result.converged)


def _times(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        start, stop, count = (float(part) for part in text.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"write {text!r} as in 0.05,0.11 or 0:0.2:41") from None
    if not (2 <= count <= _MOST_TIMES and count.is_integer()):
        raise argparse.ArgumentTypeError(
            f"the COUNT of START:STOP:COUNT is a whole number from 2 to {_MOST_TIMES}"
        )
    return [start + (stop - start) * i / (count - 1) for i in range(int(count))]


def _check_flags(args: argparse.Namespace) -> None:
    if args.field is None and not args.design:
        raise ValueError("Give --field, the transverse field B, or --design to search for one.")
    if args.times is None and not (args.design or args.ground):
        raise ValueError("Give --times, as in 0:0.2:41, or --design to search for the best.")
    if args.ground:
        for name in ("times", "method", "order", "step", "no_merge", "plot"):
            if getattr(args, name):
                flag = name.replace("_", "-")
                raise ValueError(f"--{flag} belongs to a quench: drop it or --ground.")
    if args.no_certify and (args.plot or args.design):
        raise ValueError("--plot and --design need the bounds: drop --no-certify.")
    if args.criterion and (args.no_certify or args.ground or args.design):
        raise ValueError("--criterion goes with a plain, certified quench: drop it.")


def _read_couplings(path: Path) -> Any:
    from tnbound.lab.readers.matrix import read_matrix

    return read_matrix(path)


def _named_couplings(args: argparse.Namespace, obs: Any) -> Any:
    if args.alpha is not None:
        return tb.power_law_couplings(obs.n, args.alpha, positions=obs.positions)
    if args.lattice or args.observables:
        raise ValueError("cos q(i-j) is for a chain with --q: give --alpha or --couplings.")
    return tb.cosine_couplings(obs.n, args.q[0] if args.q else 0.0)


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _method(args: argparse.Namespace) -> Any:
    given = _given(args, "tol", "order", "step", "max_bond")
    if args.method != "exact":
        chosen = args.method or given or args.no_merge
        return tb.TEBD(merge=not args.no_merge, **given) if chosen else None
    if given:
        flag = next(iter(given)).replace("_", "-")
        raise ValueError(f"--{flag} belongs to TEBD: drop it or --method exact.")
    return tb.ExactEvolution(merge=not args.no_merge)


def _ground(args: argparse.Namespace, couplings: Any, obs: Any) -> int:
    solver = None if args.max_bond is None else tb.DMRG(max_bond=args.max_bond)
    with progress_bars():
        ground = tb.ising_ground_state(
            couplings, args.field, obs, solver=solver, **_given(args, "tol")
        )
        found = None if args.no_certify else ground.certify(args.rule)
    if args.json:
        names = ("field", "energy", "mean", "variance", "error", "method", "converged", "message")
        verdict = {} if found is None else _fields(found, "depth", "rule")
        print_json({"format_version": 1, "n": obs.n, **_fields(ground, *names), **verdict})
    else:
        print(ground)
        if found is not None:
            print(f"Depth {found.depth} of {obs.n}, rule {found.rule}")
    return int(not ground.converged)


def _fields(result: Any, *names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names}


def _record(result: Any, depths: Any, design: Any) -> dict[str, Any]:
    record = {
        "format_version": 1,
        "n": result.obs.n,
        "method": {"name": type(result.method).__name__, **asdict(result.method)},
        **_fields(result, "field", "times", "mean", "variance", "converged", "untrusted_from"),
        **_fields(result, "message", "trotter_error", "truncation_error", "bond", "energy_drift"),
    }
    record |= _fields(result, "transverse", "fisher")
    if depths:
        deepest = max(depths, key=lambda found: found.depth.max())
        record |= _fields(deepest, "depth", "rule", "window", "criterion")
        record["criteria"] = {found.criterion: found.depth for found in depths}
    if design is not None:
        record["design"] = _fields(design, "field", "time", "depth", "margin", "tried")
    return record


def _table(result: Any, depths: Any) -> str:
    columns = {"t": (result.times, ".6g")}
    for b, mean in enumerate(result.mean.reshape(len(result.times), -1).T):
        columns["mean" if result.mean.ndim == 1 else f"mean {b}"] = mean, ".6f"
    columns["variance"] = result.variance, ".6f"
    if result.trotter_order:
        columns["Trotter"] = result.trotter_error, ".1e"
        columns["truncation"] = result.truncation_error, ".1e"
        columns["bond"] = result.bond, "d"
        columns["drift"] = result.energy_drift, ".1e"
    for found in depths:
        columns["depth" if found is depths[0] else f"by {found.criterion}"] = found.depth, "d"
    lines = ["".join(f"{name:>11}" for name in columns)]
    for i, trusted in enumerate(result.trusted):
        cells = "".join(f"{values[i]:>11{form}}" for values, form in columns.values())
        lines.append(cells if trusted else f"{cells}  not trusted")
    return "\n".join(lines)
