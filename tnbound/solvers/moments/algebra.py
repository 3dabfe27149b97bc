"""⟨word⟩ as an exact integer combination of independent moments, for N = 2J.

A word is a product of these real operators, chosen to be small near the state along +x:

    D = J − Jx      U = Jz + iJy      L = U†      Z = U + L − 2c = 2(Jz − c)

Here U raises D by one, and c is an integer centre. For spins-1/2, D, U and L are the
sums of the site operators d, u and l. The letter "u0" is u on site 0 less u on site 1, and "u2" is
the same for sites 2 and 3.

H is real and permutation invariant, so the mixture of its ground states is too. Only such states
are described: in them a word and its adjoint have one mean.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from math import comb
from typing import Any, ClassVar, TypeAlias

import numpy as np

Word: TypeAlias = tuple[str, ...]
Moment: TypeAlias = tuple[int, ...]
Terms: TypeAlias = Iterator[tuple[Any, int]]

_DAGGER = str.maketrans("ULul", "LUlu")
_SITE = {
    "1": np.eye(2, dtype=int),
    "u": np.array([[0, 0], [1, 0]]),
    "l": np.array([[0, 1], [0, 0]]),
    "d": np.array([[0, 0], [0, 1]]),
}
#: 1, the three first moments, and five second moments; the sixth is L L.
_COLLECTIVE = ((), ("Z",), ("L",), ("D",), *map(tuple, ("ZZ", "ZL", "ZD", "DL", "DD")))


def adjoint(word: Word) -> Word:
    """word†."""
    return tuple(letter.translate(_DAGGER) for letter in reversed(word))


class Algebra:
    """Brings words to normal form, by multiplying their letters on from the right end."""

    #: The normal form of the identity.
    one: ClassVar[Any]

    def __init__(self, n: int, centre: int) -> None:
        self.n, self.centre = n, centre
        self._known: dict[Word, dict[Any, int]] = {(): {self.one: 1}}

    def bases(self) -> list[tuple[Word, ...]]:
        """For each block of the moment matrix X_ij = ⟨b_i† b_j⟩, its operators b."""
        raise NotImplementedError

    def _times(self, letter: str, term: Any) -> Terms:
        """letter × term, in normal form."""
        raise NotImplementedError

    def _moments(self, term: Any) -> Terms:
        """⟨term⟩, in independent moments."""
        raise NotImplementedError

    def mean(self, word: Word) -> dict[Moment, int]:
        """The coefficient of each moment in ⟨word⟩."""
        terms = self._normal_form(word).items()
        return _collect((new, a * b) for term, a in terms for new, b in self._moments(term))

    def _normal_form(self, word: Word) -> dict[Any, int]:
        if word not in self._known:
            letter, rest = word[0], self._normal_form(word[1:]).items()
            if letter == "Z":
                terms = [(term, -2 * self.centre * a) for term, a in rest]
                for ladder in "UL":
                    terms += self._normal_form((ladder, *word[1:])).items()
            else:
                terms = [(new, a * b) for term, a in rest for new, b in self._times(letter, term)]
            self._known[word] = _collect(terms)
        return self._known[word]


class SpinAlgebra(Algebra):
    """One spin J. A term (a, p) is U^a D^p, or L^|a| D^p for a < 0; moments have a ≥ 0.

    The commutators and the Casimir are D U = U (D + 1), U L = f(D) and L U = f(D + 1), with
    f(x) = x (2J + 1 − x). They reduce the 13 first and second moments to 9.
    """

    one = (0, 0)

    def bases(self) -> list[tuple[Word, ...]]:
        return [_COLLECTIVE]

    def _times(self, letter: str, term: Any) -> Terms:
        a, power = term
        step = {"U": 1, "L": -1, "D": 0}[letter]
        polynomial: tuple[int, ...] = (1,)
        if step == 0:
            polynomial = (a, 1)
        elif step * a < 0:
            x = max(a, a + step)
            polynomial = (x * (self.n + 1 - x), self.n + 1 - 2 * x, -1)
        for more, factor in enumerate(polynomial):
            yield (a + step, power + more), factor

    def _moments(self, term: Any) -> Terms:
        a, power = term
        # (L^a D^p)† = U^a (D + a)^p
        for kept in range(power + 1):
            yield (abs(a), kept), comb(power, kept) * max(-a, 0) ** (power - kept)


class PauliAlgebra(Algebra):
    """N spins-1/2. The moment (a, b, c), with a ≥ b, is ⟨u^⊗a l^⊗b d^⊗c⟩ on distinct sites.

    A term is a string with one site operator for each of the sites 0 to 3, and then, sorted, those
    of any other sites that it touches: which ones they are makes no difference to a mean.
    """

    one = "1111"

    def bases(self) -> list[tuple[Word, ...]]:
        """One copy of each irreducible representation of the permutations of the sites.

        They are [N], [N − 1, 1], and [N − 2, 2] together with [N − 2, 1, 1].
        """
        collective = (*_COLLECTIVE, ("L", "L"))
        words = [(a, *rest) for a in ("u0", "l0", "d0") for rest in ((), ("Z",), ("L",), ("D",))]
        pairs = tuple(product(("u0", "l0", "d0"), ("u2", "l2", "d2")))
        return [collective, tuple(words), pairs][: 1 + min(self.n // 2, 2)]

    def _times(self, letter: str, term: Any) -> Terms:
        acts = letter[0].lower()
        if letter.islower():
            sites = {int(letter[1]): 1, int(letter[1]) + 1: -1}
        else:
            sites = {site: 1 for site in range(len(term)) if site < self.n}
            if self.n > len(term):
                yield term[:4] + "".join(sorted(term[4:] + acts)), self.n - len(term)
        for site, sign in sites.items():
            for result, factor in _PRODUCTS[acts, term[site]]:
                new = term[:site] + result + term[site + 1 :]
                yield new[:4] + "".join(sorted(new[4:].replace("1", ""))), sign * factor

    def _moments(self, term: Any) -> Terms:
        ups, downs = term.count("u"), term.count("l")
        yield (max(ups, downs), min(ups, downs), term.count("d")), 1


def _collect(terms: Iterable[tuple[Any, int]]) -> dict[Any, int]:
    sums: dict[Any, int] = defaultdict(int)
    for term, factor in terms:
        sums[term] += factor
    return {term: factor for term, factor in sums.items() if factor}


def _site_product(left: str, right: str) -> list[tuple[str, int]]:
    (first, lowers), (raises, last) = (_SITE[left] @ _SITE[right]).tolist()
    return list(_collect(zip("1uld", (first, raises, lowers, last - first), strict=True)).items())


_PRODUCTS = {pair: _site_product(*pair) for pair in product(_SITE, _SITE)}
ALGEBRAS: dict[str, type[Algebra]] = {"spin": SpinAlgebra, "pauli": PauliAlgebra}
