"""Classes of states: mixtures of products over blocks that the class allows."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from tnbound.model.observables import Observables
from tnbound.support.checks import finite_number, whole_number


@dataclass(frozen=True)
class Producible:
    """Every block has at most k sites. A violation shows depth k + 1.

    Examples:
        >>> print(f"{tb.bound_curve(tb.structure_factor(4), tb.Producible(1)).lower(0.4):.4f}")
        0.1600
    """

    k: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", whole_number("k", self.k))


@dataclass(frozen=True)
class Separable:
    """There are at least k blocks. Violating k = 2 shows genuine multipartite entanglement.

    Examples:
        >>> print(f"{tb.bound_curve(tb.structure_factor(4), tb.Separable(2)).lower(0.4):.4f}")
        0.1000
    """

    k: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", whole_number("k", self.k))


@dataclass(frozen=True)
class Wide:
    """Every block, gaps and all, fits within k consecutive sites. A violation shows width k + 1.

    On a lattice give ``distance`` instead: no two sites of a block are further apart than that.

    Examples:
        >>> print(f"{tb.bound_curve(tb.structure_factor(4, 2.4), tb.Wide(2)).lower(0.4):.3f}")
        0.137
    """

    k: int | None = None
    distance: float | None = None

    def __post_init__(self) -> None:
        if (self.k is None) == (self.distance is None):
            raise ValueError("Give Wide either k, on a chain, or distance, on a lattice.")
        if self.k is not None:
            object.__setattr__(self, "k", whole_number("k", self.k))
            return
        distance = finite_number("distance", self.distance)
        if distance < 0:
            raise ValueError(f"distance must be at least 0, not {distance:g}.")
        object.__setattr__(self, "distance", distance)

    def __repr__(self) -> str:
        return f"Wide(distance={self.distance:g})" if self.k is None else f"Wide(k={self.k})"


@dataclass(frozen=True, init=False)
class Blocks:
    """Every block is one of those listed, each a collection of sites counted from 0.

    Examples:
        >>> pairs = tb.Blocks([[0, 1], [2, 3]])
        >>> print(f"{tb.bound_curve(tb.structure_factor(4), pairs).lower(0.4):.4f}")
        0.1000
    """

    blocks: tuple[tuple[int, ...], ...]

    def __init__(self, blocks: Iterable[Iterable[int]]) -> None:
        try:
            listed = [sorted(whole_number("a site", j, 0) for j in block) for block in blocks]
        except TypeError:
            raise ValueError(
                "Blocks takes a list of lists of sites, as in [[0, 1], [2]]."
            ) from None
        for block in listed:
            if not block or len(set(block)) < len(block):
                raise ValueError(f"The block {block} is empty or repeats a site: list each once.")
        object.__setattr__(self, "blocks", tuple(sorted(set(map(tuple, listed)))))

    def __repr__(self) -> str:
        return f"Blocks({len(self.blocks)} listed)"


States: TypeAlias = Producible | Separable | Wide | Blocks


def checked_states(obs: Observables, states: Any) -> States:
    """``states``, if it is a class that makes sense on the sites of ``obs``."""
    if not isinstance(states, States):
        raise ValueError(
            f"Expected a class of states, not {states!r}: use Producible(k), Wide(k), "
            "Separable(k) or Blocks([...])."
        )
    if isinstance(states, Blocks):
        _check_cover(states, obs.n)
    elif states.k is not None and states.k > obs.n:
        raise ValueError(f"k = {states.k} is above the number of sites: choose k in 1..{obs.n}.")
    on_lattice = obs.positions is not None and obs.positions.shape[1] > 1
    if isinstance(states, Wide) and states.k is not None and on_lattice:
        raise ValueError("A lattice has no consecutive sites: use Wide(distance=…).")
    return states


def _check_cover(states: Blocks, n: int) -> None:
    covered = {site for block in states.blocks for site in block}
    if covered and max(covered) >= n:
        raise ValueError(f"A block names site {max(covered)}, but the sites are 0..{n - 1}.")
    if len(covered) < n:
        missing = next(site for site in range(n) if site not in covered)
        raise ValueError(
            f"The allowed blocks cannot cover the chain: site {missing} is in none. Add a block "
            f"that holds it, such as [{missing}]."
        )
