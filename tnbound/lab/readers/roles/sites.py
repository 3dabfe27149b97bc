"""The order of the sites: what the file states, and what --bit-order says."""

import re
from numbers import Real
from typing import NamedTuple

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.roles.columns import named_columns, numbered_family
from tnbound.lab.readers.table import UNKNOWN, Table
from tnbound.lab.shots import Ambiguity, Reading


class Order(NamedTuple):
    """The columns of the sites, from the first site to the last."""

    columns: list[int]
    account: str
    known: bool = True  #: False if it may be the reverse


def column_order(table: Table, columns: list[int], reading: Reading) -> Order:
    """The order of sites that have a column each."""
    if reading.bit_order == "qiskit":
        return _by_qubit(table, Order(columns[::-1], "the last column is the first site"))
    # Columns that an option lists are meant in that order.
    free = reading.column is None and reading.bit_order is None
    if free and numbered_family(table, columns) == columns:
        numbers = {j: [int(n) for n in re.findall(r"\d+", table.names[j])] for j in columns}
        if (ordered := sorted(columns, key=numbers.__getitem__)) != columns:
            return Order(ordered, "the sites in the order of the numbers in their names")
    return _by_qubit(table, Order(columns, "the first column is the first site"))


def bit_order(bits: Table, wanted: str | None, reading: Reading) -> Order:
    """The order of a table that has nothing but sites, and of the ``wanted`` among them."""
    order, columns = reading.bit_order or bits.order, list(range(bits.width))
    if order == "qiskit":
        found = Order(columns[::-1], "the last bit is the first site")
    elif order == UNKNOWN:
        found = Order(columns, "either end may be the first site", known=False)
    elif bits.lattice:
        found = Order(columns, f"a {' × '.join(map(str, bits.lattice))} lattice, row by row")
    else:
        found = Order(columns, "the first bit is the first site")
    found = _by_qubit(bits, found)
    if wanted is None:
        return found
    sites = named_columns(bits, wanted, reading.flag("column"))
    if not found.known and sites != [bits.width - 1 - j for j in reversed(sites)]:
        raise _which_end(bits, f"{reading.flag('column')} counts sites")
    account = f"only the sites {wanted} of {bits.width}, where {found.account}"
    return Order([found.columns[j] for j in sites], account, found.known)


def _by_qubit(table: Table, order: Order) -> Order:
    """Follows the file's list of measured qubits."""
    qubits = table.qubits
    if qubits is None or (len(qubits) != len(order.columns) and not table.order):
        return order
    numbered = all(isinstance(qubit, Real) for qubit in qubits)
    if not numbered or len(qubits) != len(order.columns) or len(set(qubits)) < len(qubits):
        raise ValueError(
            f"{table.source} has {len(order.columns)} sites, but the file lists the qubits "
            f"{names.listed(map(str, qubits))}. Mend the list."
        )
    places = np.argsort(qubits).tolist()
    if not order.known and places != sorted(places):
        raise _which_end(table, "it lists its qubits")
    account = f"the sites are the qubits {names.listed(map(str, sorted(qubits)))}"
    return Order([order.columns[k] for k in places], account, order.known)


def _which_end(table: Table, reason: str) -> Ambiguity:
    return Ambiguity(
        f"{table.source} does not tell which end of a bit string is the first site, and {reason}. "
        "Give --bit-order qiskit (the last bit) or --bit-order pulser (the first).",
        bit_order="pulser",
    )
