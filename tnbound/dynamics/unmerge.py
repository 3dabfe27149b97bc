"""From a state on merged spins to a quimb MPS on the user's, once someone asks for it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tnbound.model.builders import structure_factor
from tnbound.model.reduction import MergedSpins, Reduction
from tnbound.networks.states import dense_tensors, user_state
from tnbound.support.types import Array


def unmerged_state(
    tensors: Sequence[Array], sets: Sequence[Any], signs: Array
) -> tuple[Any, Array]:
    """The MPS and the spin that each of its tensors stands for.

    ``tensors`` has one tensor for each of ``sets``, or a single one for them all. Spins with a
    negative sign were turned by π about x.
    """
    sizes = np.array([len(members) for members in sets])
    if len(tensors) < len(sets):
        tensors = dense_tensors(tensors[0], sizes + 1)
    labels = np.empty(len(signs), int)
    labels[np.concatenate(sets)] = np.repeat(np.arange(len(sets)), sizes)
    block = MergedSpins(np.ones(len(sets), complex), np.ones(len(sets)), sizes / 2)
    reduction = Reduction(block, labels, signs < 0, np.zeros(len(signs), bool), 0.0, 0.0)
    return user_state(structure_factor(len(signs)), reduction, 1.0, tensors)
