"""Tweezer arrays, which are imaged before the run and after it."""

import numpy as np

from tnbound.lab.readers.names import listed
from tnbound.lab.readers.table import Table
from tnbound.support.types import Array


def atoms_table(present: Array, excited: Array, source: str) -> Table:
    """1 for the Rydberg state, 0 for the ground state, and NaN where no atom was loaded."""
    sites = present.any(axis=0)
    if not sites.any():
        raise ValueError(f"{source} has no usable shot: no site ever held an atom.")
    empty = listed(str(j + 1) for j in np.flatnonzero(~sites))
    return Table(
        source,
        np.where(present, excited.astype(np.float16), np.float16("nan"))[:, sites],
        notes=(f"{source}: left out the sites that never held an atom: {empty}.",) if empty else (),
        order="pulser",
        missing="with a missing atom",
    )
