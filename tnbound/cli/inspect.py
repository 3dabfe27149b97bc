"""``tnbound inspect``: what a shot file holds, and a command to start from."""

import argparse
import shlex
from typing import TYPE_CHECKING

from tnbound.cli import options
from tnbound.cli.output import print_json, progress_bars

if TYPE_CHECKING:
    from tnbound.lab.readers.survey import Survey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a file of shots")
    parser.add_argument("--key", help="which of its arrays, sheets or tasks to look at")
    parser.add_argument("--n", type=options.count, help="the number of spins, if it is known")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from tnbound.lab.readers.survey import survey
    from tnbound.lab.shots import Reading

    with progress_bars():
        z, x = (survey(args.file, Reading(key=args.key, n=args.n, basis=basis)) for basis in "zx")
    command, missing = _command(args.file, z, x)
    shots = z.shots
    rows = {
        "entries": z.entries[:40] + ["…"] * (len(z.entries) > 40),
        "columns": z.columns,
        "questions": z.questions,
        "read_as": [repr(shots), *shots.account, *shots.notes] if shots else [],
        "refusal": [z.refusal] * bool(z.refusal),
    }
    if args.json:
        head = {"format_version": 1, "format": z.format, "rows": z.rows}
        print_json(
            {**head, **rows, "shots": shots and len(shots), "command": command, "fill_in": missing}
        )
        return 0
    print(f"{args.file}: {z.format}" + f", {z.rows:,} rows" * bool(z.rows))
    for name, lines in rows.items():
        for i, line in enumerate(lines):
            print(f"  {'' if i else name.replace('_', ' '):<10} {line}")
    if command:
        guesses = ", which guesses at each question above" * bool(z.questions)
        print(
            f"Start from this{guesses}:\n  {command}", *(f"Fill in {m}." for m in missing), sep="\n"
        )
    return 0


def _command(path: str, z: "Survey", x: "Survey") -> tuple[str | None, list[str]]:
    """The command, and the values in it that only the user knows."""
    if z.shots is None:
        return None, []
    reading, missing = z.reading, []
    answers = {"key": reading.key, **z.answers} if reading.key else z.answers
    words = ["tnbound certify --z-shots", shlex.quote(path)]
    words += [reading.option(name, value) for name, value in answers.items()]
    if z.shots.sites is None and z.shots.atoms is None:
        words.append(f"--n {reading.n or 'N'} --scale SCALE")
        missing += ["N, the number of spins"] * (not reading.n)
        missing.append(
            "SCALE: spin (-N/2..N/2), normalised (-1..1), counts (0..N) or fraction (0..1)"
        )
    elif reading.n:
        words.append(f"--n {reading.n}")
    own = {name: value for name, value in x.answers.items() if name in ("column", "key", "where")}
    if x.shots and (
        x.shots.source != z.shots.source or any(z.answers.get(k) != v for k, v in own.items())
    ):
        words += [x.reading.option(name, value) for name, value in own.items()] or [
            "--x-shots",
            shlex.quote(path),
        ]
    else:
        words.append("--contrast CONTRAST")
        missing.append("CONTRAST, as in 0.95+-0.01, or give --x-shots FILE in its place")
    return " ".join(words), missing
