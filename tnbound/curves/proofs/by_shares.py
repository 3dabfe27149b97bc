"""The quickest proof: each site has a share of G that holds in any block of the class."""

import numpy as np

from tnbound.curves.proofs.protocol import Question
from tnbound.curves.samples import Line
from tnbound.support.types import Real


class ByShares:
    """The mirror bound on single sites, each with the exponent k. It serves any observables."""

    def __init__(self, question: Question) -> None:
        self._question = question

    def prove(self, lam: Real, tol: float, known: float) -> Line:
        question, lines = self._question, []
        sites = question.sites
        for shares in question.cache.shares(question.allowed.largest, lam):
            weights = sites.capacity / sites.n
            if question.rule == "worst_block":
                weights = np.arange(len(weights)) == np.argmin(shares.lower)
            mean = weights @ shares.mean
            lines.append(Line(lam, float(weights @ shares.lower), mean, proof=shares.proof))
        return max(lines, key=lambda line: line.g)
