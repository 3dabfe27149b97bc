"""Give each column of a table its role, and keep an account of what was read as what."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tnbound.lab.readers import names
from tnbound.lab.readers.bit_strings import bit_length, strings_table, whole_counts
from tnbound.lab.readers.roles import columns as find
from tnbound.lab.readers.roles import settings, sites, weights
from tnbound.lab.readers.roles.readings import chosen_readings, found_readings
from tnbound.lab.readers.roles.summaries import without_summaries
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import Reading, Shots, check_size, row_chunks, usable
from tnbound.support.types import Array


def shots_of(table: Table, reading: Reading) -> Shots:
    """The shots in a table, or a `Question` where it can be read in more than one way."""
    table = without_summaries(table)
    labels = find.label_columns(table)
    # A word in an index marks a row that is no shot.
    for j in set(labels) & {j for _, j in table.faults}:
        table.numbers([j])
    keep, taken = settings.selected(table, reading)
    account = []
    if reading.where:
        chosen = ", ".join(f"{name}={value}" for name, value in reading.where.items())
        account.append(f"{keep.sum():,} of {len(keep):,} rows, where {chosen}")
        table = table if keep.all() else table.rows(keep)
    weighing = _chosen_weights(table, reading)
    taken += [] if weighing is None else [weighing]
    shots, used = _readings(table, labels, taken, reading)
    if both := set(used) & set(taken):
        raise ValueError(
            f"{table.source}: {table.title(min(both))} is named as readings and for another use. "
            f"Leave it out of {reading.flag('column')}."
        )
    others = sorted(set(table.columns) - {*used, *taken})
    if others:
        found = _check_others(table, shots.values, others, labels, reading)
        weighing = weighing if found is None else found
    counts = table.counts
    if weighing is not None:
        counts = whole_counts(table.numbers([weighing])[:, 0], table.source)
        account.append(f"each row counted as often as {table.title(weighing)} says")
    elif counts is not None:
        account.append("each outcome as often as the file counts it")
    else:
        account.append("one shot a row")
    left_out = [j for j in others if j != weighing and j < table.width]
    shots = replace(
        shots,
        account=(*shots.account, *account),
        notes=(*shots.notes, *_left_out(table, left_out, reading.basis)),
        lines=table.lines,
    )
    if counts is not None:
        check_size(table.source, (counts.sum(), shots.values.shape[1]))
        lines = None if table.lines is None else np.repeat(table.lines, counts)
        shots = replace(shots, values=np.repeat(shots.values, counts, axis=0), lines=lines)
    if shots.values.shape[1] == 1:
        shots = replace(shots, values=shots.values[:, 0])
    return usable(shots, reading)


def _chosen_weights(table: Table, reading: Reading) -> int | None:
    if reading.weights is None:
        return None
    alone = f"; or, if it is meant for the other file, give it as {_other_flag(reading)}"
    if table.counts is not None or (table.order and not table.names and reading.weights != "none"):
        raise ValueError(f"{table.source} states its own weights: drop --weights{alone}.")
    if reading.weights == "none":
        return None
    return find.named_column(table, reading.weights, "--weights", alone)


def _other_flag(reading: Reading) -> str:
    return "--x-weights" if reading.basis == "z" else "--z-weights"


def _readings(
    table: Table, labels: Sequence[int], taken: Sequence[int], reading: Reading
) -> tuple[Shots, list[int]]:
    """The readings as rows × columns, and the columns that they come from."""
    wanted = None if reading.column is None else str(reading.column)
    if table.order:
        if reading.populations:
            raise ValueError(f"{table.source} holds sites, not populations: drop --populations.")
        return _site_shots(table, wanted, reading), list(range(table.width))
    # Beside bit strings, a range counts their sites.
    ranged = wanted is not None and ":" in wanted and find.find_column(table, wanted) is None
    own = [j for j in table.apart if j < table.width and j not in taken] if ranged else []
    if (
        ranged
        and len(strings := [j for j in own if bit_length(table, j, reading) is not None]) == 1
    ):
        columns = strings
    elif wanted is not None or reading.populations:
        columns, wanted = chosen_readings(table, labels, reading), None
    else:
        columns = found_readings(table, labels, taken, reading)
    if len(columns) == 1 and (length := bit_length(table, columns[0], reading)) is not None:
        return _string_shots(table, columns[0], length, wanted, reading), columns
    shots = Shots(table.block, table.source, table.dropped, table.notes)
    if reading.populations:
        account = [f"{' and '.join(map(table.title, columns))} as the atoms up and down"]
    elif len(columns) == 1:
        account = [f"{table.title(columns[0])} as one reading a shot"]
    else:
        order = sites.column_order(table, columns, reading)
        account = [f"columns {find.spelled(table, columns)} as {len(columns)} sites", order.account]
        columns = order.columns
    values = table.numbers(columns)
    return replace(shots, values=values, columns=columns, account=tuple(account)), columns


def _string_shots(table: Table, j: int, length: int, wanted: str | None, reading: Reading) -> Shots:
    strings, notes = table.column(j).tolist(), table.notes
    if length:
        strings = [string and string.zfill(length) for string in strings]
        notes += (f"{table.source}: bit strings were filled to {length} bits with leading zeros.",)
    bits = strings_table(strings, table.source, reading.n, table.place)
    bits = replace(bits, qubits=table.qubits, notes=notes + bits.notes)
    shots = _site_shots(bits, wanted, reading)
    return replace(shots, account=(f"{table.title(j)} as bit strings", *shots.account))


def _site_shots(bits: Table, wanted: str | None, reading: Reading) -> Shots:
    order = sites.bit_order(bits, wanted, reading)
    backwards = order.columns == list(range(bits.width))[::-1]
    return Shots(
        bits.numbers(order.columns[::-1])[:, ::-1] if backwards else bits.numbers(order.columns),
        bits.source,
        bits.dropped,
        bits.notes,
        ordered=order.known,
        columns=order.columns,
        account=(f"{len(order.columns)} sites", order.account),
        lattice=bits.lattice if wanted is None else None,
        missing=bits.missing,
    )


def _check_others(
    table: Table, values: Array, others: list[int], labels: Sequence[int], reading: Reading
) -> int | None:
    """Refuses columns that would change the result if left out. Gives that of weights, if any."""
    # More sites, such as those of the other basis, follow the readings without being a setting.
    spare = set(find.numbered_family(table, [j for j in table.columns if not table.is_text(j)]))
    family = find.numbered_family(table, others)
    unnamed = [j for j in others if j not in table.names and j not in table.apart]
    spare |= {
        j for j in family if not names.says(names.SETTING, table.names[j].rstrip("0123456789"))
    }
    spare |= set(unnamed) if len(unnamed) > 3 or _all_bits(table) else set()
    others = [j for j in others if j not in spare or settings.is_basis(table, j)]
    unlabelled = [j for j in others if j not in labels]
    ask = reading.weights is None and table.counts is None

    def weighing() -> int | None:
        return weights.found_weights(table, values, unlabelled, reading) if ask else None

    # A histogram that is sorted by its counts has them in blocks, as settings are.
    found = weighing() if unlabelled and weights.lists_outcomes(values) else None
    parts = (np.nan_to_num(values[r].astype(float), posinf=0, neginf=0) for r in row_chunks(values))
    totals = np.concatenate([part @ _signs(values, reading) for part in parts])
    rest = [j for j in others if j != found and not weights.may_weigh(table, j)]
    settings.check_one_setting(table, totals, rest, labels, reading)
    return weighing() if found is None else found


def _all_bits(table: Table) -> bool:
    return not table.names and not table.apart and len(np.unique(find.sample(table.block))) <= 2


def _signs(values: Array, reading: Reading) -> Array:
    return np.array([1.0, -1.0]) if reading.populations else np.ones(values.shape[1])


def _left_out(table: Table, columns: Sequence[int], basis: str | None) -> list[str]:
    def described(j: int) -> str:
        values = table.column(j)
        constant = (values == values[0]).all() and str(values[0])
        shown = values[0] if table.is_text(j) else f"{values[0]:g}"
        return table.title(j) + (f", always {shown}"[:50] if constant else "")

    if not columns:
        return []
    whose = f", for the {basis} shots" if basis else ""
    if len(columns) > 6:
        return [f"{table.source}: left out the columns {find.spelled(table, columns)}{whose}."]
    return [f"{table.source}: left out {'; '.join(map(described, columns))}{whose}."]
