"""``tnbound verify``: prove the claim of a stored report again."""

import argparse
import sys
from dataclasses import asdict

import tnbound as tb
from tnbound.cli import options
from tnbound.cli.output import print_json, progress_bars


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The report, and --json."""
    parser.add_argument("report", help="a file from --report")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    """Exit with 0 if the claim holds, and with 1 if the report is rejected."""
    with progress_bars():
        result = tb.verify(args.report)
    if args.json:
        print_json(asdict(result))
    else:
        print(result, file=sys.stdout if result.ok else sys.stderr)
    return 0 if result.ok else 1
