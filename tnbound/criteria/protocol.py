"""What a criterion must do."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from tnbound.curves.curve import Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import States
from tnbound.support.types import Real


class Outcome(NamedTuple):
    """How the test of one class went."""

    method: str  #: how its bound is proven
    converged: bool = True
    message: str = ""


class Criterion(Protocol):
    """Measured numbers, with an inequality that each class of states imposes on them.

    It is a dataclass of `curves` and the `measured` numbers.
    A larger class must be no easier to exclude than one that it contains.
    """

    @property
    def name(self) -> str:
        """Its row in `criteria.table`."""

    @property
    def curves(self) -> CurveSet:
        """The observables, the rule and the budgets. A closed form never solves a curve."""

    @property
    def measured(self) -> Mapping[str, Real]:
        """The numbers, by the names of the constructor's arguments."""

    def check(self) -> None:
        """Raise a ValueError if provably no state gives these numbers."""

    def excludes(self, states: States, quick: bool = False) -> Witness | None:
        """The proof that no state of the class gives them. ``quick`` uses cheap proofs alone."""

    def reaches(self, states: States) -> bool:
        """Whether it is certain that no proof of this criterion could exclude the class."""

    def margin(self, witness: Witness) -> float:
        """By how much the numbers break the witness's inequality, taken on trust."""

    def strongest(self, witness: Witness) -> Witness:
        """The witness with its g proven afresh."""

    def status(self, states: States) -> Outcome:
        """How the calls so far on this class went."""
