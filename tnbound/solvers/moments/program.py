"""The semidefinite program for (Jz − s)² + λD, scaled in exact arithmetic and then rounded once."""

from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import lru_cache
from math import log2, sqrt

import numpy as np

from tnbound.solvers.moments.algebra import ALGEBRAS, Moment, Word, adjoint
from tnbound.support.types import Array

#: The operators of which (Jz − s)² + λD is a combination.
_ENERGY_WORDS = ((), ("Z",), ("Z", "Z"), ("D",))


@dataclass(frozen=True, eq=False)
class IntegerMeans:
    """Means as Python integers, with one row for each moment."""

    moments: list[Moment]
    bases: list[tuple[Word, ...]]
    entries: Array  #: a column for each entry of `triangle`
    energy: Array  #: a column for each of 1, Z, Z² and D


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost · y, where unit · y = 1 and the blocks packed in y @ matrix are ⪰ 0.

    Blocks are packed in the order of `triangle`, with a factor √2 off the diagonal.
    """

    sizes: tuple[int, ...]
    matrix: Array  #: its rows are orthonormal, up to rounding
    unit: Array
    cost: Array
    cost_size: Array  #: the sum of the magnitudes of the terms of `cost`, for its rounding error
    scale: float  #: the unit of energy, a power of 2


@lru_cache
def triangle(sizes: tuple[int, ...]) -> tuple[Array, Array]:
    """The rows and columns of the upper triangles of diagonal blocks, column by column."""
    block = np.repeat(np.arange(len(sizes)), sizes)
    columns, rows = np.nonzero(np.tril(block[:, None] == block))
    return rows, columns


@lru_cache(maxsize=256)
def moment_table(form: str, n: int, centre: int) -> IntegerMeans:
    """The moment matrix and the terms of H for N = 2J, from the operator algebra."""
    algebra = ALGEBRAS[form](n, centre)
    bases = algebra.bases()
    words = [word for basis in bases for word in basis]
    pairs = zip(*triangle(tuple(map(len, bases))), strict=True)
    products = [adjoint(words[i]) + words[j] for i, j in pairs]
    means = [algebra.mean(word) for word in (*products, *_ENERGY_WORDS)]
    moments = sorted(set().union(*means))
    table = np.array([[mean.get(moment, 0) for mean in means] for moment in moments], dtype=object)
    return IntegerMeans(moments, bases, table[:, : len(products)], table[:, len(products) :])


def build_program(form: str, n: int, lam: float, s: float) -> Program:
    """The program for a spin J = n/2, at λ > 0.

    Each operator b is scaled so that b†b is at most about H/E on every state, E being the least
    energy. The dual points then form a set of size about 1, however large J is. The estimates
    here affect only how strong the bound is, never whether it holds.
    """
    spin = n / 2
    nearest = min(max(s, -spin), spin)
    centre = round(nearest)
    offset = s - centre
    energy = min(lam * spin, sqrt(lam * spin / 2), spin / 2) + (s - nearest) ** 2
    energy += min(lam * nearest**2 / n, nearest**2)
    # For each letter b, about the greatest b†b / H. A capital's b†b is also at most about J².
    ratio = {"Z": 4 + 4 * offset**2 / energy, "L": n / lam, "D": n / lam, "u": 1 / energy}
    ratio["l"] = ratio["d"] = 2 / (lam * spin)

    def exponent(word: Word) -> int:
        norms = [(spin + 0.5) ** 2 if letter.isupper() else 1 for letter in word]
        relative = (energy * ratio[b[0]] / norm for b, norm in zip(word, norms, strict=True))
        return round(log2(np.prod(norms) * min([1, *relative])) / 2)

    bases = moment_table(form, n, centre).bases
    exponents = tuple(exponent(word) for basis in bases for word in basis)
    matrix, operators = _rounded(form, n, centre, exponents)
    scale = 2.0 ** round(log2(energy))
    terms = operators * np.array([offset**2, -offset, 0.25, lam]) / scale
    sizes = tuple(map(len, bases))
    return Program(sizes, matrix, operators[:, 0], terms.sum(1), np.abs(terms).sum(1), scale)


@lru_cache(maxsize=256)
def _rounded(form: str, n: int, centre: int, exponents: tuple[int, ...]) -> tuple[Array, Array]:
    """The table with each b divided by 2^exponent, in moments that make its rows orthonormal."""
    table = moment_table(form, n, centre)
    rows, columns = triangle(tuple(map(len, table.bases)))
    top = max(exponents)
    factors = np.array([1 << (top - exponent) for exponent in exponents], dtype=object)
    entries = table.entries * (factors[rows] * factors[columns])
    twice = np.where(rows == columns, 1, 2).astype(object)
    mixing, denominator = _whitening((entries * twice) @ entries.T)
    # A quotient of Python integers is correctly rounded.
    matrix = (mixing @ entries / denominator).astype(float) * np.sqrt(twice.astype(float))
    return matrix, (mixing @ table.energy * 4**top / denominator).astype(float)


def _whitening(gram: Array) -> tuple[Array, int]:
    """An invertible integer matrix W and an integer q, with W gram Wᵀ close to q² times 1."""
    digits = len(str(gram.diagonal().max())) + 20
    with localcontext(prec=2 * digits):
        size = len(gram)
        work = np.hstack([gram, np.eye(size, dtype=object)]) * Decimal(1)
        for i in range(size):
            work[i] /= work[i, i].sqrt()
            work[i + 1 :] -= np.outer(work[i, i + 1 : size], work[i])
        # Triangular, and no entry of its diagonal is below 10^20.
        mixing = [[int(entry.scaleb(digits)) for entry in row] for row in work[:, size:]]
    return np.array(mixing, dtype=object), 10**digits
