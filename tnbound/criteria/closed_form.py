"""Criteria whose limit for each class has a closed form, so that they need no curve."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from tnbound.criteria.protocol import Outcome
from tnbound.curves.curve import ROUNDING, Witness
from tnbound.curves.curve_set import CurveSet
from tnbound.model.classes import Separable, States


class ClosedForm(ABC):
    """States of a class have `figure` ≤ `limit`. A witness has lam = 0, and that limit as its g."""

    curves: CurveSet
    method: str

    @property
    @abstractmethod
    def figure(self) -> float:
        """What was measured, on a scale where more is more entangled."""

    @abstractmethod
    def limit(self, states: States) -> float:
        """The most that the class allows."""

    def excludes(self, states: States, quick: bool = False) -> Witness | None:
        witness = self.strongest(Witness(states, self.curves.rule, 0.0, 0.0, 0.0))
        margin = self.margin(witness)
        return replace(witness, margin=margin) if margin > 0 else None

    def reaches(self, states: States) -> bool:
        return self.excludes(states) is None

    def margin(self, witness: Witness) -> float:
        return self.figure - witness.g

    def strongest(self, witness: Witness) -> Witness:
        return replace(witness, g=self.limit(witness.states) * (1 + ROUNDING))

    def status(self, states: States) -> Outcome:
        return Outcome(self.method)

    def starts(self, states: States) -> np.ndarray:
        """Where the blocks begin that give the greatest sum of a convex function of their size."""
        size, n = self.curves.largest(states), self.curves.obs.n
        if isinstance(states, Separable):
            return np.append(0, np.arange(size, n))
        return np.arange(0, n, size)
