"""What a program can see of tnbound: names, arguments, attributes, flags and JSON keys.

`surface.json` is this module's output for release 277919a, less the attributes that were private
to it, and `files/` holds what that release wrote. Neither is ever edited: a later release adds a
record of its own.
"""

import argparse
import contextlib
import inspect
import io
import json
import shlex
from importlib import import_module
from pathlib import Path

import numpy as np

import tnbound as tb
from tnbound.cli.main import COMMANDS, main

FILES = Path(__file__).parent / "files"


def parameters(function):
    """Each parameter's name, kind and default. A required one has the default None."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def flags(command):
    """The flags of a command and of its actions, each with its choices."""
    parser = argparse.ArgumentParser()
    import_module(f"tnbound.cli.{command}").add_arguments(parser)
    return dict(_flags(parser, ""))


def _flags(parser, prefix):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _flags(inner, f"{name} ")
        for flag in action.option_strings:
            yield prefix + flag, action.choices and [str(choice) for choice in action.choices]


def json_keys(line):
    """The paths of all keys that a command prints with --json."""
    words = [word.replace("FILES", str(FILES)) for word in shlex.split(line)]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main([*words, "--json"])
    assert status == 0, line
    return sorted(set(_paths(json.loads(printed.getvalue()), "")))


def _paths(value, prefix):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, prefix)
    for key, item in value.items() if isinstance(value, dict) else ():
        yield prefix + key
        yield from _paths(item, f"{prefix}{key}.")


def _chain():
    return tb.structure_factor(4, 2.4)


def _quench():
    obs = tb.structure_factor(4, np.pi / 2)
    return tb.quench(tb.cosine_couplings(4, np.pi / 2), -3.0, [0, 0.1], obs)


def _shots():
    return [tb.read_shots(FILES / f"{basis}.csv") for basis in "zx"]


RESULTS = {
    "Observables": _chain,
    "GroundState": lambda: tb.ground_state(_chain(), 1.0, solver=tb.DMRG()),
    "Sweep": lambda: RESULTS["GroundState"]().history[0],
    "BlockBound": lambda: tb.block_bound(_chain(), 1.0),
    "Curve": lambda: tb.bound_curve(_chain(), tb.Producible(2)),
    "Verdict": lambda: tb.certify(tb.structure_factor(4), 0.45, 0.13),
    "Witness": lambda: RESULTS["Verdict"]().witness,
    "CrossCheck": lambda: tb.cross_check(_chain(), 1.0),
    "QuenchRun": _quench,
    "Depths": lambda: _quench().certify(),
    "IonChain": lambda: tb.IonChain(4),
    "Shots": lambda: _shots()[0],
    "ShotVerdict": lambda: tb.certify_shots(tb.structure_factor(4), *_shots()),
    "QScan": lambda: tb.scan_q(*_shots(), q=[0, np.pi]),
    "Verification": lambda: tb.verify(FILES / "report_capped.json"),
    "Study": lambda: tb.Study.read(FILES / "study.toml"),
}

_FILE_PAIR = "--z-shots FILES/z.csv --x-shots FILES/x.csv"
JSON_COMMANDS = [
    "certify --n 4 --mean 0.45 --variance 0.13 --width --parts",
    f"certify {_FILE_PAIR} --method capped",
    "certify --n 50 --wineland-db -6+-0.5 --contrast 0.95+-0.01",
    "curve --n 4 --q 2.4 --k 2 --mean 0.45",
    "block --n 4 --q 2.4 --lam 1",
    "count --n 20 --zeta 5 --k 4",
    "quench --n 4 --q pi/2 --field -3 --times 0:0.2:3",
    "trap --n 6 --list",
    f"scan {_FILE_PAIR} --q 0,pi --method capped",
    "verify FILES/report_capped.json",
    "study run FILES/study.toml --dry-run",
    "study status FILES/study",
]


def surface():
    """The whole record."""
    public = {name: getattr(tb, name) for name in tb.__all__}
    return {
        "parameters": {name: parameters(value) for name, value in public.items()},
        "attributes": {
            name: [a for a in dir(make()) if not a.startswith("_")]
            for name, make in RESULTS.items()
        },
        "flags": {command: flags(command) for command in COMMANDS},
        "json": {line: json_keys(line) for line in JSON_COMMANDS},
    }
