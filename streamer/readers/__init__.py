"""Open a recording in any supported format. A format's libraries are imported when it is first read."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from streamer.atomic_write import check_writable
from streamer.errors import InputError, printable
from streamer.readers.bids import apply_channel_table, apply_event_table
from streamer.readers.file_versions import FileVersions
from streamer.readers.formats import READERS, holds_samples, is_recording, main_file, reader_of, why_left_out
from streamer.readers.recording import SignalsRecording
from streamer.source import Overrides, Recording

__all__ = ["check_header", "check_output", "from_raw", "is_recording", "open_recording", "why_left_out"]


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse to write a table or a model where it cannot go, or over one of ``inputs`` or a recording."""
    check_writable(path, inputs)
    if holds_samples(path):
        raise InputError(f"{path} may be a recording, and would be overwritten. Choose another --out.")


def open_recording(path: Path, overrides: Overrides = Overrides()) -> Recording:  # noqa: B008
    """Open a file, or say what is wrong with it. Any file of a recording that has several will do."""
    try:
        if path.is_symlink() and not path.exists():
            raise InputError(
                f"{path} links to a file that is not there. In a DataLad data set, run `datalad get` first."
            )
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if not (path.is_file() or (path.is_dir() and is_recording(path))):
            raise InputError(f"{path} is not a file. Name a recording.")
        path = main_file(path)
        if path.is_file() and not path.stat().st_size:
            raise InputError(f"{path.name} is empty. Check that it was recorded and copied to its end.")
        reader = reader_of(path)
        if overrides.stream is not None and reader != "xdf":
            raise InputError(f"--stream chooses among an XDF file's streams, and {path.name} has none.")
        versions = FileVersions(path)
        signals = import_module(f"{__name__}.{reader}").read(path, overrides)
        versions.include(signals.files)
        apply_channel_table(path, signals)
        apply_event_table(path, signals)
        return SignalsRecording(printable(path.name), signals, overrides, versions, path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}. Check the file.") from error


def check_header(path: Path) -> None:
    """Refuse a recording whose header is damaged, in the formats where that takes no pass through it."""
    if READERS.get(path.suffix.lower()) == "edf":
        from streamer.readers.edf.header import read_header

        read_header(path)


def from_raw(raw: Any) -> Recording:
    """Wrap an MNE ``Raw``, which is neither copied nor changed."""
    from streamer.readers.through_mne import RawSignals

    name = printable(next((Path(file).name for file in raw.filenames if file), "raw"))
    return SignalsRecording(name, RawSignals(name, raw), Overrides())
