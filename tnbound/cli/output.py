"""What a command gives back: files, JSON on standard output, and progress bars on a terminal."""

import argparse
import json
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tnbound.support.files import check_output, same_file
from tnbound.support.progress import listening

#: The flags that name a file to write, when their metavar is FILE.
OUTPUT_FLAGS = ("--out", "--report", "--plot")


def check_outputs(parser: argparse.ArgumentParser, args: argparse.Namespace) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other.

    Every other argument that names an existing file counts as an input, so none can be forgotten.
    """
    outputs: dict[str, str] = {}
    taken = []
    for action in _actions(parser, args):
        name = [*action.option_strings, action.metavar or action.dest][0]
        value = getattr(args, action.dest, None)
        if name in OUTPUT_FLAGS and action.metavar == "FILE":
            outputs |= {} if value is None else {name: value}
        elif not action.choices:
            values = value if isinstance(value, list | tuple) else [value]
            paths = [path for path in values if isinstance(path, str | os.PathLike)]
            taken += [(f"the input {name}", path) for path in paths if os.path.isfile(path)]
    for flag, path in outputs.items():
        if not path:
            raise ValueError(f"{flag} is empty: name a file.")
        for what, other in taken:
            if same_file(path, other):
                raise ValueError(f"{flag} would replace {other}, {what}: choose another name.")
        taken.append((f"the output {flag}", path))
        check_output(path)
        if flag == "--plot":
            from tnbound.plots.canvas import check_figure_path

            check_figure_path(path)


def _actions(parser: argparse.ArgumentParser, args: argparse.Namespace) -> list[argparse.Action]:
    """The arguments of the command and subcommands that were chosen."""
    found = list(parser._actions)
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            found += _actions(action.choices[getattr(args, action.dest)], args)
    return found


def write_outputs(args: argparse.Namespace, **writers: Callable[[str], object]) -> None:
    """Call each writer whose flag was given with its path, as in ``plot=partial(tb.plot, result)``.

    Print the result first. One writer's failure does not stop the others, and is raised at the end.
    """
    sys.stdout.flush()
    errors = []
    for name, write in writers.items():
        if (path := getattr(args, name, None)) is not None:
            try:
                write(path)
            except (ValueError, OSError) as error:
                errors.append(error)
    if errors:
        raise errors[0]


def print_json(record: Any) -> None:
    """Print strict JSON: complex numbers as [re, im], NaN and infinity as null."""
    print(json.dumps(_plain(record), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return _plain([value.real, value.imag])
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show a bar for each stage of the enclosed work, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm

    bars: dict[str, Any] = {}

    def show(stage: str, done: int, total: int | None, note: str) -> None:
        if not stage:
            tqdm.write(note, file=sys.stderr)
            return
        if stage not in bars:
            bars[stage] = tqdm(desc=stage, leave=False, unit="", miniters=0)
        bar = bars[stage]
        bar.total, bar.n = total, done
        bar.set_postfix_str(note, refresh=False)
        bar.update(0)

    try:
        with listening(show):
            yield
    finally:
        for bar in reversed(bars.values()):
            bar.close()
