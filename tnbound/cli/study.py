"""``tnbound study``: run, inspect, plot and export a grid of runs."""

import argparse
import sys
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import tnbound as tb
from tnbound.cli import options
from tnbound.cli.output import print_json, progress_bars


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The four actions and their flags."""
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def add(name: str, act: Any, summary: str) -> argparse.ArgumentParser:
        action = actions.add_parser(name, help=summary, description=summary)
        action.set_defaults(act=act)
        if name != "run":
            action.add_argument("folder", metavar="DIR", help="the --out of a run")
        options.add_json(action)
        return action

    start = add("run", _run, "compute the tasks that the folder does not hold yet")
    start.add_argument(
        "file", metavar="FILE", help="the study, in TOML (see docs/guides/studies.md)"
    )
    start.add_argument("--out", metavar="DIR", help="the folder of the results")
    start.add_argument("--dry-run", action="store_true", help="only count the tasks and memory")
    start.add_argument(
        "--workers", type=int, help="worker processes (default: one a core; 0: run without Dask)"
    )
    start.add_argument("--threads", type=int, default=1, help="of each worker (default 1)")
    start.add_argument("--scheduler", metavar="ADDRESS", help="join a running Dask cluster")
    start.add_argument(
        "--shard", metavar="I/N", help="run the I-th of N parts, as one job of a job array"
    )
    start.add_argument(
        "--checkpoint-seconds",
        type=float,
        default=300.0,
        metavar="SECONDS",
        help="how often DMRG and TEBD save their state (default 300)",
    )
    add("status", _status, "count the tasks, and estimate the time left")
    plot = add("plot", _plot, "draw the finished tasks")
    plot.add_argument("--out", metavar="FILE", help="the picture (default DIR/study.png)")
    plot.add_argument("--x", metavar="NAME", help="the input or result along the horizontal axis")
    plot.add_argument("--y", metavar="NAME", help="the result along the vertical axis")
    export = add("export", _export, "write the inputs and results as a CSV table")
    export.add_argument("--out", metavar="FILE", help="the table (default DIR/study.csv)")


def run(args: argparse.Namespace) -> int:
    """Returns 1 if a task failed, and 128 plus the signal's number if a run was stopped."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        return int(args.act(args))


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"tnbound study: warning: {message}", file=sys.stderr)


def _run(args: argparse.Namespace) -> int:
    from tnbound.studies.driver import Interrupted

    study = tb.Study.read(args.file)
    if args.dry_run and args.shard is not None:
        raise ValueError("A dry run counts the whole study: drop --shard.")
    if args.dry_run:
        _show(study.plan(args.out, threads=args.threads), args)
        return 0
    if args.out is None:
        raise ValueError("Give --out DIR, the folder of the results, or --dry-run.")
    names = ("workers", "threads", "scheduler", "checkpoint_seconds", "shard")
    try:
        with progress_bars():
            status = study.run(args.out, **{name: getattr(args, name) for name in names})
    except Interrupted as stop:
        print(f"tnbound study: {stop}", file=sys.stderr)
        return 128 + stop.signal
    _show(status, args)
    return 1 if status.failed else 0


def _status(args: argparse.Namespace) -> int:
    from tnbound.studies.folder import Store
    from tnbound.studies.status import status_of

    store = Store(Path(args.folder))
    _show(status_of(store, *store.study()), args)
    return 0


def _plot(args: argparse.Namespace) -> int:
    from tnbound.plots.canvas import save_figure
    from tnbound.plots.study import study_figure
    from tnbound.studies.dataset import StudyTable

    path = args.out or str(Path(args.folder) / "study.png")
    save_figure(study_figure(StudyTable(args.folder), args.x, args.y), path)
    return _wrote(path, args)


def _export(args: argparse.Namespace) -> int:
    from tnbound.studies.dataset import StudyTable

    path = args.out or str(Path(args.folder) / "study.csv")
    if Path(path).suffix.lower() in (".nc", ".h5", ".json", ".xlsx"):
        raise ValueError(f"export writes CSV: end the name in .csv, not {Path(path).suffix}.")
    StudyTable(args.folder).write_csv(path)
    return _wrote(path, args)


def _show(result: Any, args: argparse.Namespace) -> None:
    if args.json:
        print_json(asdict(result))
    else:
        print(result)


def _wrote(path: str, args: argparse.Namespace) -> int:
    if args.json:
        print_json({"file": path})
    else:
        print(f"Wrote {path}")
    return 0
