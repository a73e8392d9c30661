"""Where the table of a recording's marks lies."""

import os
from pathlib import Path
from typing import NamedTuple

from streamer.readers.bids_root import data_set_of
from streamer.readers.formats import is_recording

NAME = "marks.tsv"
DERIVATIVE = Path("derivatives", "eegwatch")
_SAVED_AS = ".csv", ".txt"


class Location(NamedTuple):
    """Where a table of marks lies, with warnings about other files that might be meant."""

    path: Path
    """The table that is read and written, whether or not it exists."""
    warnings: tuple[str, ...] = ()
    derivative: Path | None = None
    """The BIDS derivative that it belongs to."""


def is_marks_table(path: Path) -> bool:
    """Tell a recording's table of marks by its name. A wildcard may bring one along with the recording."""
    return path.name.endswith(f".{NAME}")


def locate(source: Path) -> Location:
    """Return the place of the marks of a recording's main file, or of a session's folder.

    A table that a user made under another likely name is taken, if there is no doubt whose it is.
    """
    if source.is_dir() and not is_recording(source):
        return Location(source / NAME)
    homes, derivative = [source.parent], None
    if root := data_set_of(source):
        derivative = root / DERIVATIVE
        homes.insert(0, derivative / source.absolute().parent.relative_to(root))
    stem = Path(source.name.removesuffix(".gz")).stem
    own, short = ([home / f"{name}.{NAME}" for home in homes] for name in (source.name, stem))
    # Unlike Path.exists, this takes a name that is too long for one that is not there.
    found, doubtful = (list(filter(os.path.lexists, tables)) for tables in (own, short))
    warnings = []
    if doubtful and (twins := _twins(source, stem)):
        warnings.append(
            f"{doubtful[0].name} is not applied, since it may belong to {twins[0]}. "
            f"If it is that of {source.name}, call it {own[0].name}."
        )
    else:
        found += doubtful
    warnings += (
        f"{other} is not applied, since {found[0]} is. Move its rows there, and remove it."
        for other in found[1:]
    )
    path = (found or own)[0]
    warnings += (
        f"{other.name} is not applied, since marks are read from {path.name}. Save it under that name."
        for other in filter(os.path.lexists, (path.with_suffix(each) for each in _SAVED_AS))
    )
    return Location(path, tuple(warnings), derivative if path.parent != source.parent else None)


def _twins(source: Path, stem: str) -> list[str]:
    """Return the names of the other recordings that differ from this one only in their suffix."""
    alike = (
        each
        for each in source.parent.iterdir()
        if stem in (each.name, Path(each.name.removesuffix(".gz")).stem)
    )
    return sorted(each.name for each in alike if each.name != source.name and is_recording(each))
