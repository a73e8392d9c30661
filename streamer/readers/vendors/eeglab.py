"""EEGLAB: a ``.set`` in any of MATLAB's formats, with its samples inside or in an ``.fdt``."""

from pathlib import Path

from streamer.errors import InputError, import_extra
from streamer.readers.formats import cut_into_epochs
from streamer.readers.recording import Signals
from streamer.readers.vendors.opening import data_file, note_leftover, open_raw
from streamer.source import Overrides


def read(path: Path, overrides: Overrides) -> Signals:
    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            import_extra("pymatreader", "formats", f"{path.name} is in MATLAB's 7.3 format. That")
    try:
        signals = open_raw(path, "read_raw_eeglab")
    except InputError as error:
        if "number of trials" in str(error):
            raise cut_into_epochs(path) from error
        raise
    used = Path(signals.raw.filenames[0] or path)
    if used.suffix.lower() == ".fdt":
        data, warning = data_file(path, used.name)
        signals.warn(warning)
        note_leftover(signals, data, 4)
    return signals
