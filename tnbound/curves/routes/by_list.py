"""g(λ) from a list of every block, by branch and bound.

Each block starts with a cheap proof. Only those that could still be in the best choice get
their mirror bound, and only those in the best choice get a search over s.
"""

import numpy as np

from tnbound.blocks.cache import BlockCache, Shape
from tnbound.blocks.effort import held_back
from tnbound.blocks.result import BlockBound
from tnbound.curves.routes.first_bounds import Floors
from tnbound.curves.rules import Choice, Rule
from tnbound.curves.samples import Line, Point, weighted_point
from tnbound.support.types import Array, Real, scalar

_SOLVES_PER_SEARCH = 60
_SLOW_SOLVE = 0.1
_FLOOR, _SCREENED, _SOLVED = range(3)


class Listed:
    """The route for blocks given as rows of kinds, and a rule that combines them."""

    def __init__(self, cache: BlockCache, members: Array, rule: Rule) -> None:
        self.cache, self.members, self.rule = cache, members, rule
        self.floors = Floors(cache, members)
        self.method = f"a list of {len(members)} blocks"
        self._shapes: dict[int, Shape] = {}
        self._runs: dict[bytes, tuple[float, Line, Point, dict[int, float]]] = {}
        levels = np.append(np.log2(cache.sites.obs.dims[cache.sites.first]), 0)
        small = levels[members].sum(axis=1).max() <= 6 and len(members) <= 300
        self.lower_tol = self.upper_tol = 1e-6 if small and cache.sites.obs.family else 1e-4
        self.limits = ""
        if self.shape(int(np.argmax((members >= 0).sum(axis=1)))).solve_seconds > _SLOW_SOLVE:
            self.lower_tol = self.upper_tol = 2e-3
            self.limits = "The largest blocks are too large for an exact search over s."

    def shape(self, block: int) -> Shape:
        """The shape of one row."""
        if block not in self._shapes:
            row = self.members[block]
            self._shapes[block] = self.cache.shape(row[row >= 0])
        return self._shapes[block]

    def prove(self, lam: Real, tol: float) -> Line:
        return self._run(lam, tol)[1]

    def attain(self, lam: Real, tol: float) -> Point:
        _, line, point, shares = self._run(lam, tol)
        if point.value - line.g <= 2 * tol and not self.cache.chosen:
            return point
        found = self.cache.attain([self.shape(block) for block in shares], lam, tol)
        return min(weighted_point(lam, list(shares.values()), found), point, key=lambda p: p.value)

    def _run(self, lam: Real, tol: float) -> tuple[float, Line, Point, dict[int, float]]:
        key = np.asarray(lam).tobytes()
        if key not in self._runs or self._runs[key][0] > 2 * tol:
            self._runs[key] = (tol, *_BranchAndBound(self, lam, tol).run())
        return self._runs[key]


class _BranchAndBound:
    """The branch and bound at one λ."""

    def __init__(self, listed: Listed, lam: Real, tol: float) -> None:
        self.listed, self.lam, self.tol = listed, lam, tol
        self.lower = listed.floors.at(lam)
        screens = listed.cache.sites.obs.family is not None and not listed.cache.proves_alone
        self.level = np.full(len(self.lower), _FLOOR if screens else _SCREENED)
        self.copies: dict[Shape, list[int]] = {}
        self.named = np.zeros(len(self.lower), bool)
        self.solved: dict[Shape, BlockBound] = {}
        self.final: set[Shape] = set()  #: solved in full, not just until out of the way
        self.best: Point | None = None
        self.spent, self.batch = 0.0, 32

    def run(self) -> tuple[Line, Point, dict[int, float]]:
        while True:
            choice = self.listed.rule.choose(self.lower)
            g = float(sum(share * self.lower[block] for block, share in choice.shares.items()))
            levels = self.level[list(choice.shares)]
            if self.best is not None:
                if self.best.value - g <= self.tol:
                    return Line(self.lam, g, self.best.mean), self.best, choice.shares
                cache = self.listed.cache
                if self.spent > cache.budgets.listed or cache.account.exhausted:
                    trouble = held_back(
                        f"The {len(self.lower)} blocks are too many or too large to solve them "
                        "all, so some keep a weaker proof",
                        cache.budgets,
                    )
                    return Line(self.lam, g, self.best.mean, trouble), self.best, choice.shares
            if self.best is not None and (levels == _FLOOR).any():
                self._screen(choice)
                continue
            settled = self.final.issuperset(map(self.listed.shape, choice.shares))
            found = self._solve(choice)
            if settled and (levels == _SOLVED).all():
                assert self.best is not None
                pairs = zip(choice.shares.values(), found, strict=True)
                slope = sum(share * bound.slope for share, bound in pairs)
                return Line(self.lam, g, slope, self._trouble(found)), self.best, choice.shares

    def _trouble(self, found: list[BlockBound]) -> str:
        """Outside the family a block that cannot be searched has no proof worth the name."""
        cache = self.listed.cache
        if cache.sites.obs.family is not None or all(b.width <= 0.01 * b.variance for b in found):
            return ""
        return (
            "Outside the Sz/Sx family only exact solves are proofs, and these blocks are too "
            "large to search with them. A smaller k closes the bracket."
        )

    def _name(self, blocks: list[int]) -> list[Shape]:
        """The shapes of these blocks, noting each as a copy of its shape."""
        shapes = [self.listed.shape(block) for block in blocks]
        for block, shape in zip(blocks, shapes, strict=True):
            if not self.named[block]:
                self.named[block] = True
                self.copies.setdefault(shape, []).append(block)
                self.spent += 1e-4
        return shapes

    def _raise(self, shape: Shape, lower: float, level: int) -> None:
        copies = self.copies[shape]
        self.lower[copies] = np.maximum(self.lower[copies], lower)
        self.level[copies] = np.maximum(self.level[copies], level)

    def _screen(self, choice: Choice) -> None:
        assert self.best is not None
        waiting = (self.level == _FLOOR) & (choice.through < self.best.value - self.tol)
        blocks = np.flatnonzero(waiting)
        blocks = blocks[np.argsort(choice.through[blocks], kind="stable")[: self.batch]]
        known = set(self.copies)
        shapes = list(dict.fromkeys(self._name([*choice.shares, *blocks.tolist()])))
        new = [shape for shape in shapes if shape not in known]
        self.spent += sum(shape.screen_seconds - 2e-4 for shape in new)
        self.batch = min(2 * self.batch, 512)
        screened = self.listed.cache.screen(shapes, scalar(self.lam))
        for shape, (lower, _) in zip(shapes, screened, strict=True):
            self._raise(shape, lower, _SCREENED)
            if shape in self.solved:
                self._raise(shape, self.solved[shape].lower, _SOLVED)

    def _solve(self, choice: Choice) -> list[BlockBound]:
        blocks = list(choice.shares)
        shapes = self._name(blocks)
        # Past this value no choice that holds the block, or a copy, can beat the best one.
        target = np.inf if self.best is None else self.best.value - self.tol / 2
        share = self.listed.rule.least_share
        needed = {
            shape: self.lower[block] + (target - choice.through[block]) / share[block]
            for block, shape in zip(blocks, shapes, strict=True)
            if shape not in self.final
        }
        found = self.listed.cache.prove(list(needed), self.lam, self.tol / 2, list(needed.values()))
        for shape, bound in zip(needed, found, strict=True):
            self.solved[shape] = bound
            if bound.lower < needed[shape]:
                self.final.add(shape)
            self.spent += 2e-3 + min(_SOLVES_PER_SEARCH * shape.solve_seconds, 3.0)
        for shape in shapes:
            self._raise(shape, self.solved[shape].lower, _SOLVED)
        bounds = [self.solved[shape] for shape in shapes]
        point = weighted_point(self.lam, list(choice.shares.values()), bounds)
        if self.best is None or point.value < self.best.value:
            self.best = Point(point.lam, point.mean, point.variance)
        return bounds
