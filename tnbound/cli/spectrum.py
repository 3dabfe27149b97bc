"""The flags that name a spectrum, from which a Fisher information is found."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tnbound.lab.quoted import Quoted
    from tnbound.model.observables import Observables

FLAGS = ("spectrum", "temperature", "energy_unit", "spectrum_kind", "spectrum_columns")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """--spectrum and how to read it."""
    group = parser.add_argument_group("a spectrum at one q, for the Fisher information")
    group.add_argument(
        "--spectrum", metavar="FILE", help="columns of energy, chi'' or S per spin, and any errors"
    )
    group.add_argument("--temperature", help="as 6K or 0.5meV; a plain number for natural units")
    group.add_argument("--energy-unit", help="meV, eV, ueV, K, mK, THz or GHz, if no header tells")
    group.add_argument("--spectrum-kind", choices=("chi", "s"), help="if no header tells")
    group.add_argument(
        "--spectrum-columns", metavar="ENERGY,VALUE[,ERROR]", help="their names, or numbers from 1"
    )


def fisher(args: argparse.Namespace, obs: "Observables") -> tuple["Quoted | None", tuple[str, ...]]:
    """The Fisher information of the spectrum, if there is one, and what was assumed."""
    from tnbound.lab.quoted import Quoted
    from tnbound.lab.spectrum_file import file_integral

    if args.spectrum is None:
        for name in FLAGS:
            if getattr(args, name) is not None:
                raise ValueError(f"--{name.replace('_', '-')} goes with --spectrum FILE: drop it.")
        return None, ()
    if args.fisher is not None:
        raise ValueError("--fisher and --spectrum both give the Fisher information: drop one.")
    if args.temperature is None:
        raise ValueError("A spectrum needs --temperature, as in 6K, or 0.5 in natural units.")
    columns = args.spectrum_columns and args.spectrum_columns.split(",")
    found = file_integral(
        args.spectrum, args.temperature, obs, args.energy_unit, args.spectrum_kind, columns
    )
    return Quoted(fisher=found.fisher, error=found.error), found.notes
