"""Tables of features, which can have a million columns, so their values stay in one array."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
from msgspec import Struct
from numpy.typing import NDArray
from pyarrow import compute, csv

from eegwatch.offline.tables import DELIMITERS, as_text, write_table
from eegwatch.offline.tables.wide_parquet import write_wide_parquet
from processor.features.names import split
from streamer.atomic_write import atomic_write
from streamer.errors import InputError

MAX_COLUMNS = 990_000
"""Arrow, and so pandas and R, refuse a Parquet file of over a million columns."""

_WIDE = 20_000
_LONG_ROWS = 500_000


class WindowRows(Struct, frozen=True):
    """Some windows: the columns that describe them, and their features as (windows, names)."""

    about: pa.Table
    names: Sequence[str]
    values: NDArray[np.float32]

    def table(self) -> pa.Table:
        columns = [*self.about.columns, *np.ascontiguousarray(self.values.T)]
        return pa.table(columns, names=[*self.about.column_names, *self.names])

    def with_texts(self, texts: Mapping[str, str | None]) -> "WindowRows":
        """Return these with further columns, each of one text."""
        about = self.about
        for column, text in texts.items():
            about = about.append_column(column, pa.array([text] * len(self.values), pa.string()))
        return WindowRows(about, self.names, self.values)

    def long(self) -> Iterator[pa.Table]:
        """Yield the same with a row for each value, and the parts of its feature's name in columns."""
        parts = list(map(split, self.names))
        named = {
            "feature": pa.array(self.names),
            "family": pa.array([each.family for each in parts]),
            "measure": pa.array([each.quantity.partition("/")[2] for each in parts]),
            "place": pa.array([each.place or None for each in parts], pa.string()),
        }
        step = max(_LONG_ROWS // len(parts), 1)
        for first in range(0, len(self.values), step):
            values = self.values[first : first + step]
            rows, columns = np.indices(values.shape).reshape(2, -1)
            table = self.about.take(first + rows)
            for column, texts in named.items():
                table = table.append_column(column, texts.take(columns))
            yield table.append_column("value", pa.array(values.ravel(), from_pandas=True))


def write_features(path: Path, pieces: Iterable[WindowRows]) -> int:
    """Write Parquet, CSV or TSV, by the path's suffix, and return the number of rows."""
    rest = iter(pieces)
    first = next(rest, None)
    pieces = chain([first] if first else [], rest)
    if first is None or len(first.names) <= _WIDE:
        return write_table(path, map(WindowRows.table, pieces))
    delimiter = DELIMITERS.get(path.suffix.lower())
    if not delimiter and len(first.names) > MAX_COLUMNS:
        raise InputError(
            f"{path.name} would have {len(first.names):,} columns, and programs that read Parquet stop at a "
            "million. Choose fewer with --family or --pairwise, or end --out with .csv."
        )
    with atomic_write(path) as draft:
        if not delimiter:
            return write_wide_parquet(draft, first.names, ((piece.about, piece.values) for piece in pieces))
        with draft.open("wb") as file:
            quoted = (name.replace('"', '""') for name in chain(first.about.column_names, first.names))
            file.write(('"' + f'"{delimiter}"'.join(quoted) + '"\n').encode())
            return sum(bool(file.write(line)) for piece in pieces for line in _lines(piece, delimiter))


def _lines(piece: WindowRows, delimiter: str) -> Iterator[bytes]:
    about, options = as_text(piece.about), csv.WriteOptions(include_header=False, delimiter=delimiter)
    for row, values in enumerate(piece.values):
        csv.write_csv(about.slice(row, 1), leading := io.BytesIO(), options)
        texts = pa.ListArray.from_arrays([0, len(values)], pa.array(values).cast(pa.string()))
        joined = compute.binary_join(texts, delimiter)[0].as_py()
        yield leading.getvalue()[:-1] + f"{delimiter}{joined}\n".encode()
