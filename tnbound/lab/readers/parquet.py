"""Parquet files, through pyarrow."""

from collections import defaultdict

import numpy as np

from tnbound.lab.readers.compressed import check_unpacked
from tnbound.lab.readers.memory import columns_table
from tnbound.lab.readers.protocol import Entry, File, damage
from tnbound.lab.readers.table import Table
from tnbound.lab.shots import CHUNK, Reading, check_size, compact
from tnbound.support.extras import require

NAME = "Parquet"


def recognises(file: File) -> bool:
    """Whether it has the signature, and is no text that starts with the same letters."""
    return file.head.startswith(b"PAR1\x15")


def entries(file: File, reading: Reading) -> dict[str, Entry]:
    """Its one table."""
    parquet = require("pyarrow.parquet", "formats")

    def load(source: str) -> Table:
        parts, text_bytes = defaultdict(list), 0
        with damage(source), parquet.ParquetFile(file.path) as stored:
            about, names = stored.metadata, stored.schema_arrow.names
            groups = [about.row_group(i) for i in range(about.num_row_groups)]
            values = sum(g.column(j).num_values for g in groups for j in range(g.num_columns))
            check_size(source, (about.num_rows, values / max(about.num_rows, 1)))
            check_unpacked(source, sum(group.total_byte_size for group in groups))
            rows = int(np.clip(CHUNK * about.num_rows // max(values, 1), 1, 4096))
            for batch in stored.iter_batches(rows, use_threads=False):
                for j, column in enumerate(batch.columns):
                    parts[j].append(compact(column.to_numpy(zero_copy_only=False)))
                    # A long string that is stored once may stand in every row.
                    text_bytes += column.nbytes * (parts[j][-1].dtype == object)
                check_unpacked(source, text_bytes)
        return columns_table([(names[j], np.concatenate(parts[j])) for j in parts], source)

    return {"": Entry(load)}
