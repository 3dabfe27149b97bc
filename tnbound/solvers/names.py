"""The one table from a solver's name to the solver, for commands and studies alike."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tnbound.solvers.dmrg.solver import DMRG
from tnbound.solvers.exact.solver import Exact
from tnbound.solvers.moments.solver import MomentSDP
from tnbound.solvers.protocol import Solver
from tnbound.support.checks import one_of

SOLVERS: dict[str, Callable[..., Solver]] = {
    "exact": Exact,
    "dmrg": DMRG,
    "quimb": partial(DMRG, engine="quimb"),
    "sdp-spin": partial(MomentSDP, form="spin"),
    "sdp-pauli": partial(MomentSDP, form="pauli"),
}
#: The names that take the options of `DMRG`.
SWEEPING = ("auto", "dmrg", "quimb")


def named_solver(name: str, **options: Any) -> Solver | None:
    """The solver of that name. ``options`` are those of `DMRG`, and None stands for not given.

    ``"auto"`` gives None, which leaves the choice to the library, unless an option asks for DMRG.
    """
    given = {option: value for option, value in options.items() if value is not None}
    if one_of("solver", name, ("auto", *SOLVERS)) == "auto":
        return DMRG(**given) if given else None
    if given and name not in SWEEPING:
        raise ValueError(
            f"{' and '.join(given)} can only be set for DMRG: drop that, or the solver {name!r}."
        )
    return SOLVERS[name](**given)
