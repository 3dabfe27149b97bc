"""What both searches share: the points visited, the goal, and the way downhill."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tnbound.support import progress
from tnbound.support.types import Array

_DESCENT_STEPS = 25


@dataclass(frozen=True, eq=False)
class Sample:
    """The lowest eigenvalue at one point."""

    point: Array
    energy: float
    gradient: Array
    value: float  #: attained, and not above `energy`
    lower: float = -np.inf  #: proven, where the solver gave a proof


@dataclass(frozen=True, eq=False)
class Box:
    """Where the minimum lies."""

    low: Array
    high: Array
    #: Rows of ±1. The function takes the same value at a point and at each row times it.
    mirrors: Array

    @classmethod
    def between(cls, low: Array, high: Array) -> "Box":
        """A box with no symmetry."""
        return cls(low, high, np.ones((0, len(low))))

    def images(self, sample: Sample) -> list[tuple[Array, Array]]:
        """The point and gradient of ``sample``, and of its mirror images."""
        mirrored = [(signs * sample.point, signs * sample.gradient) for signs in self.mirrors]
        return [(sample.point, sample.gradient), *(mirrored if sample.point.any() else ())]

    def clip(self, point: Array) -> Array:
        """The nearest point within the box or its mirror images."""
        low = np.where((self.mirrors < 0).any(axis=0), -self.high, self.low)
        return np.clip(point, low, self.high)


@dataclass(frozen=True)
class Goal:
    """When a search may stop."""

    tol: float  #: the gap wanted between the best value and the floor
    limit: int  #: the most solves, those already on the trail included
    known: float = -np.inf  #: a floor proven by other means
    enough: float = np.inf  #: a floor this high ends the search
    little: float = 0.0  #: so does a best value this near to `known`


@dataclass(frozen=True)
class Finding:
    """How a search ended."""

    floor: float
    converged: bool
    gammas: tuple[float, ...] = ()  #: the rungs that Mengi's loop climbed


class Trail:
    """The samples of one function, in order. It keeps the solution of the best one alone."""

    def __init__(self, evaluate: Callable[[Array], tuple[Sample, Any]]) -> None:
        self._evaluate = evaluate
        self.samples: list[Sample] = []
        #: The search's floor when each sample was asked for.
        self.floors: list[float] = []
        self.floor = -np.inf
        self.upper = np.inf
        self.best: Sample
        self.solution: Any = None

    def __len__(self) -> int:
        return len(self.samples)

    def visit(self, point: Array) -> Sample:
        """Solve at ``point``."""
        sample, solution = self._evaluate(point)
        self.samples.append(sample)
        self.floors.append(self.floor)
        if sample.value < self.upper:
            self.upper, self.best, self.solution = sample.value, sample, solution
        progress.report("search", len(self), None, f"gap {self.upper - self.floor:.1e}")
        return sample

    def settled(self, goal: Goal) -> bool:
        """Whether the floor known beforehand leaves too little to search for."""
        return self.upper - goal.known <= max(goal.tol, goal.little)

    def descend(self, box: Box, goal: Goal) -> None:
        """Walk from the best sample of E(s) to the bottom of its valley.

        The curvature of E(s) is at most 2, so the step s ← ⟨O⟩ = s − gradient/2 never goes
        uphill. BFGS starts from that step and lengthens it where the valley is flat.
        """
        here = self.best
        identity = np.eye(len(here.point))
        inverse = identity / 2
        for count in range(min(_DESCENT_STEPS, goal.limit - len(self))):
            step = -inverse @ here.gradient
            # Before any curvature is measured, allow for a valley a hundred times flatter.
            gain = -(step @ here.gradient) * (1 if count else 100)
            if gain <= goal.tol / 4 or self.settled(goal):
                return
            there = self.visit(box.clip(here.point + step))
            step, change = there.point - here.point, there.gradient - here.gradient
            if not step.any():
                return
            if step @ change > 1e-9 * (step @ step):
                turn = identity - np.outer(step, change) / (step @ change)
                inverse = turn @ inverse @ turn.T + np.outer(step, step) / (step @ change)
            else:
                inverse = inverse * (3 if there.energy < here.energy else 0.25)
            if there.energy < here.energy:
                here = there
