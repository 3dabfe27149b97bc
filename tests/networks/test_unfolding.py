import tracemalloc

import numpy as np
import pytest

import tnbound as tb
from tnbound.networks.states import as_mps
from tnbound.networks.sweep.tree import Tree
from tnbound.networks.sweep.unfolding import folded, unfolded

BOND = 48


@pytest.mark.parametrize("phase", [1, np.exp(0.7j)])
def test_a_wide_state_folds_back_whole_and_in_little_memory(phase):
    network = tb.ground_state(tb.structure_factor(40, 2.4), 1.0, solver=tb.DMRG()).network
    tensors = unfolded(Tree.of_record(network), network["levels"], BOND)
    tensors = [tensor * np.array([[1], [phase]]) for tensor in tensors]
    assert max(len(tensor) for tensor in tensors) == BOND
    tracemalloc.start()
    tree = folded(tensors, BOND)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < BOND**4 * tensors[0].itemsize
    again = unfolded(tree, network["levels"], 2 * BOND)
    assert abs(as_mps(again).H @ as_mps(tensors)) == pytest.approx(1, abs=1e-7)
