"""Write a table as Parquet, CSV or TSV, piece by piece."""

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import compute, csv, parquet

from streamer.atomic_write import atomic_write
from streamer.errors import InputError
from streamer.readers import check_output

DELIMITERS = {".csv": ",", ".tsv": "\t"}
SUFFIXES = ".parquet", *DELIMITERS


def check_table_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path.name} is not a name for a table. End --out with .parquet, .csv or .tsv.")
    check_output(path, inputs)


def write_table(path: Path, pieces: Iterable[pa.Table]) -> int:
    """Write the pieces as one table, and return the number of rows. With none, no file is written."""
    delimiter = DELIMITERS.get(path.suffix.lower())
    rows = 0
    writer: Any = None
    with atomic_write(path) as draft, contextlib.ExitStack() as stack:
        for piece in pieces:
            if writer is None and delimiter:
                # Given a path, the writer would keep it open after closing, and Windows could not rename it.
                file, options = stack.enter_context(draft.open("wb")), csv.WriteOptions(delimiter=delimiter)
                writer = stack.enter_context(csv.CSVWriter(file, piece.schema, write_options=options))
            elif writer is None:
                writer = stack.enter_context(parquet.ParquetWriter(draft, piece.schema, use_dictionary=False))
            writer.write_table(as_text(piece) if delimiter else piece)
            rows += piece.num_rows
    return rows


def as_text(table: pa.Table) -> pa.Table:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    for place, field in enumerate(table.schema):
        if pa.types.is_string(field.type):
            safe = compute.replace_substring_regex(table.column(place), r"^([=+\-@\t\r])", r"'\1")
            table = table.set_column(place, field, safe)
    return table
