"""The ``tnbound`` command. Only the chosen subcommand's module is imported."""

import argparse
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from tnbound.cli.output import check_outputs
from tnbound.cli.streams import tolerant_streams
from tnbound.support.compiling import notice_on_success
from tnbound.support.threads import thread_limit
from tnbound.support.version import __version__

#: Each is a module of this package, with ``add_arguments(parser)`` and ``run(args) -> int``.
COMMANDS = {
    "certify": "prove an entanglement depth from numbers or from shots",
    "curve": "the least variance that a class of states allows at each mean",
    "block": "bracket G(lam) for one block, showing the sweeps and the search",
    "count": "count the blocks that differ under rotation and reflection",
    "quench": "simulate a quench and certify it at each time",
    "trap": "design the couplings of an ion trap",
    "scan": "find the q, or the setting, at which shots show the greatest depth",
    "inspect": "show what a shot file holds, and how it would be read",
    "plan": "the depth to be expected against the number of shots",
    "verify": "prove the claim of a stored report again",
    "study": "run, resume, inspect and plot a grid of runs",
}


class _Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, and takes -1e-3 and -pi/2 as values, not as flags."""

    def __init__(self, *args: Any, **options: Any) -> None:
        # Abbreviated flags would break whenever a later release adds a similar one.
        super().__init__(*args, **{"allow_abbrev": False, **options})
        self._negative_number_matcher = re.compile(r"^-(\.?\d|pi|π)")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with tolerant_streams():
            parser = _parser(words[0] if words else "")
            args = parser.parse_args(words)
            check_outputs(parser, args)
            with thread_limit(getattr(args, "threads", None)), notice_on_success():
                return int(args.run(args))
    except (ValueError, OSError, ImportError, MemoryError) as error:
        reason, status = "error: " + (" ".join(str(error).split()) or type(error).__name__), 2
    except KeyboardInterrupt:
        reason, status = "interrupted", 130
    with tolerant_streams():
        print(f"{' '.join(['tnbound', *words[:1]])}: {reason}", file=sys.stderr)
    return status


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = _Parser(prog="tnbound", description="Proven entanglement depth for spins.")
    parser.add_argument("--version", action="version", version=f"tnbound {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = import_module(f"tnbound.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
