"""Pólya's count of the blocks that differ under rotation and reflection of the phases."""

from math import gcd

from tnbound.support.checks import whole_number

#: The most for k (ζ + 100): about a second of work, and a count of about 4,000 digits.
_MOST_WORK = 50_000_000


def count_blocks(k: int, n: int, zeta: int) -> int:
    """(1/2ζ) Σ_g fixed(g), over the 2ζ rotations and reflections g of the phase classes.

    This is the exact number of blocks of k spins out of n that can differ in G(λ). A block is
    known by how many spins it takes from each class, and fixed(g) counts the blocks that g keeps.

    Args:
        k: the size of the block, from 0 to n.
        n: the number of spins. It must be a multiple of ``zeta``: classes of unequal size do not
            turn into one another. The next multiple gives a count that is never too low.
        zeta: the number of phases modulo π. At q = 2π/z it is z for odd z, and z/2 for even z.

    Examples:
        >>> tb.count_blocks(4, 24, 6)
        16
    """
    k, n, zeta = whole_number("k", k, 0), whole_number("n", n), whole_number("zeta", zeta)
    if k > n:
        raise ValueError(f"k = {k} is above the number of spins: choose k in 0..{n}.")
    if n % zeta:
        raise ValueError(
            f"n = {n} is not a multiple of zeta = {zeta}, so the phase classes differ in size and "
            f"rotations do not map them onto each other. Use n = {n + -n % zeta} for a count that "
            "is never too low."
        )
    capacity = n // zeta
    k = min(k, n - k)
    if k == 0 or zeta == 1:
        return 1
    if k * (zeta + 100) > _MOST_WORK:
        raise ValueError(
            f"Too large to count: min(k, n − k) × (zeta + 100) is above {_MOST_WORK}. Use smaller "
            "blocks or fewer phases."
        )
    fixed = _fixed_by_rotations(k, zeta, capacity) + _fixed_by_reflections(k, zeta, capacity)
    return fixed // (2 * zeta)


def _fixed_by_rotations(k: int, zeta: int, capacity: int) -> int:
    common = gcd(k, zeta)
    orders = (order for order in range(1, common + 1) if common % order == 0)
    return sum(_totient(d) * _fillings(k // d, zeta // d, capacity)[-1] for d in orders)


def _fixed_by_reflections(k: int, zeta: int, capacity: int) -> int:
    def fixed(on_axis: int) -> int:
        axis = _fillings(k, on_axis, capacity)
        half = _fillings(k // 2, (zeta - on_axis) // 2, capacity)
        return sum(ways * axis[k - 2 * spins] for spins, ways in enumerate(half))

    return zeta * fixed(1) if zeta % 2 else zeta // 2 * (fixed(0) + fixed(2))


def _totient(order: int) -> int:
    return sum(gcd(step, order) == 1 for step in range(order))


def _fillings(most: int, classes: int, capacity: int) -> list[int]:
    """The coefficients of P = (1 + x + … + x^capacity)^classes, up to x^most.

    With w = capacity + 1, the recurrence is P′/P = classes (1/(1 − x) − w x^(w−1)/(1 − x^w)).
    """
    w, ways = capacity + 1, [1]
    for i in range(1, most + 1):
        total = (i - 1 + classes) * ways[i - 1]
        if i >= w:
            total += (i - w - classes * w) * ways[i - w]
        if i > w:
            total += (classes * capacity - (i - 1 - w)) * ways[i - 1 - w]
        ways.append(total // i)
    return ways
