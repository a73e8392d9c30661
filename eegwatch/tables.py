"""Write a table as Parquet, CSV or TSV, piece by piece. The file appears only once it is whole."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import compute, csv, parquet

from streamer.errors import InputError

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
SUFFIXES = ".parquet", *_DELIMITERS


def check_table_path(path: Path) -> None:
    """Refuse, before any work, a path that could not be written at its end."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path.name} is not a kind of table. End --out with .parquet, .csv or .tsv.")
    with replacing(path, keep=False) as draft:
        draft.touch()


def write_table(path: Path, pieces: Iterable[pa.Table]) -> int:
    """Return the number of rows. With none, no file is written."""
    delimiter = _DELIMITERS.get(path.suffix.lower())
    rows = 0
    writer: Any = None
    with replacing(path) as draft, contextlib.ExitStack() as stack:
        for piece in pieces:
            if writer is None and delimiter:
                options = csv.WriteOptions(delimiter=delimiter)
                writer = stack.enter_context(csv.CSVWriter(str(draft), piece.schema, write_options=options))
            elif writer is None:
                writer = stack.enter_context(parquet.ParquetWriter(draft, piece.schema, use_dictionary=False))
            writer.write_table(_as_text(piece) if delimiter else piece)
            rows += piece.num_rows
    return rows


@contextlib.contextmanager
def replacing(path: Path, *, keep: bool = True) -> Iterator[Path]:
    """Yield a path to write, which takes the place of ``path`` if all goes well."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give --out the name of a file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if keep and draft.exists():
            draft.replace(path)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. Choose another --out."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _as_text(table: pa.Table) -> pa.Table:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    for place, field in enumerate(table.schema):
        if pa.types.is_string(field.type):
            safe = compute.replace_substring_regex(table.column(place), r"^([=+\-@\t\r])", r"'\1")
            table = table.set_column(place, field, safe)
    return table
