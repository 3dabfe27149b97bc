"""The bonds of a run, foreseen, and the memory that they take."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from tnbound.model.reduction import MergedSpins
from tnbound.networks.sweep.spin_hamiltonian import SpinChains
from tnbound.support.memory import usable_bytes

#: A sweep holds the old state, the new one and their branches. Work on one node takes so many
#: copies of its tensor for each of H and the A_k, in each thread.
_STATES, _COPIES = 3, 7
#: The share of the usable memory that a run may plan on.
_SHARE = 0.8


def room() -> float:
    """The bytes that a run may plan on."""
    return _SHARE * usable_bytes()


@lru_cache(maxsize=64)  # A block is priced several times before it is solved.
def foreseen_bond(block: MergedSpins, lam: float, goal: float, max_bond: int) -> int:
    """About the bond at which a run meets ``goal``, a total."""
    waves = SpinChains(block).waves(lam)
    return max(waves.bonds(goal / len(block).bit_length(), max_bond), default=1)


def needed(sizes: Sequence[int], operators: int, threads: int, number_bytes: float = 8) -> float:
    """The bytes of a run whose branches have these ``sizes``, from the leaves to the halves."""
    nodes = [float(below) ** 2 * size for below, size in pairwise(sizes)]
    state = sum(size * 2**depth for depth, size in enumerate(reversed(nodes), 1))
    work = max([float(sizes[-1]) ** 2, *nodes]) * _COPIES * operators * threads
    return number_bytes * (_STATES * state + work)


def widest(sizes: Sequence[int], max_bond: int, operators: int, threads: int, unit: float) -> int:
    """The largest bond, up to ``max_bond``, at which a sweep from these ``sizes`` surely fits.

    A sweep widens a branch at most ``operators`` times.
    """
    bond, most = max_bond, room()
    while bond > 1:
        grown = [sizes[0]]
        for size in sizes[1:]:
            grown.append(min(size * operators, grown[-1] ** 2, bond))
        if needed(grown, operators, threads, unit) <= most or len(sizes) == 1:
            break
        bond = min(max(grown[1:]), bond) * 7 // 8
    return max(bond, 1)
