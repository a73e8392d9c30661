"""FIF, GDF, Nihon Kohden, Curry, Nicolet, NEDF and eXimia, which need little beyond MNE's own readers."""

from pathlib import Path

from streamer.errors import import_extra
from streamer.readers.formats import EPOCHS, cut_into_epochs
from streamer.readers.recording import Signals
from streamer.readers.vendors.opening import note_leftover, open_raw
from streamer.source import Overrides

# GDF's event 0x7FFE: "start of a new segment, after a break".
_GDF_BREAK = "32766"
_NEDF_SAMPLES_PER_RECORD = 5


def read(path: Path, overrides: Overrides) -> Signals:
    match path.suffix.lower():
        case ".gdf":
            signals = open_raw(path, "read_raw_gdf")
            signals.break_at(_GDF_BREAK)
        case ".eeg":
            signals = open_raw(path, "read_raw_nihon")
        case ".cdt" | ".dat":
            import_extra("curryreader", "formats", f"{path.name} is a Curry recording. That")
            signals = open_raw(path, "read_raw_curry")
        case ".data":
            signals = open_raw(path, "read_raw_nicolet", ch_type="eeg")
            note_leftover(signals, path, 2)
        case ".nedf":
            import_extra("defusedxml", "formats", f"{path.name} is a Neuroelectrics recording. That")
            signals = open_raw(path, "read_raw_nedf", grain=_NEDF_SAMPLES_PER_RECORD)
        case ".nxe":
            signals = open_raw(path, "read_raw_eximia")
            signals.take_numbers_as_microvolts()
        case _:
            if EPOCHS.fullmatch(path.name.lower()):
                raise cut_into_epochs(path)
            signals = open_raw(path, "read_raw_fif", "V")
    return signals
