"""EGI's Net Station: simple binary ``.raw`` files, and ``.mff`` folders."""

from pathlib import Path

from streamer.errors import InputError, import_extra
from streamer.montage.nets import net_positions
from streamer.readers.formats import cut_into_epochs
from streamer.readers.recording import Signals
from streamer.readers.through_mne import RawSignals
from streamer.readers.vendors.opening import open_raw
from streamer.source import Overrides


def read(path: Path, overrides: Overrides) -> Signals:
    signals = _mff(path) if path.suffix.lower() == ".mff" else _simple_binary(path)
    # MNE gives each kind of event a channel too, which would repeat its markers.
    signals.types = ["listed" if kind == "stim" else kind for kind in signals.types or ()]
    signals.positions = signals.positions or net_positions(signals.labels, smallest=32)
    return signals


def _simple_binary(path: Path) -> RawSignals:
    with path.open("rb") as file:
        if file.read(4)[3] % 2:
            raise cut_into_epochs(path)
    signals = open_raw(path, "read_raw_egi", exclude=[])
    signals.take_numbers_as_microvolts()
    signals.break_at("epoc")
    return signals


def _mff(path: Path) -> RawSignals:
    if not path.is_dir():
        raise InputError(
            f"{path.name} is a file, and an EGI MFF recording is a folder. Unpack or copy it again."
        )
    if missing := [
        n for n in ("info.xml", "info1.xml", "epochs.xml", "signal1.bin") if not (path / n).exists()
    ]:
        raise InputError(
            f"{path.name} is an EGI MFF folder that lacks {', '.join(missing)}. Copy all of it again, "
            "or export it as EDF."
        )
    reader = import_extra("mffpy.reader", "formats", f"{path.name} is an EGI MFF recording. That")
    # It prints a remark each time that MNE reads a piece, which would spoil --json.
    vars(reader)["print"] = lambda *_: None
    signals = open_raw(path, "read_raw_egi", exclude=[])
    signals.use_positions()
    sfreq = signals.sfreq
    # MNE starts the annotation of a pause half a sample early.
    pauses = [
        (m.onset_s * sfreq + 0.5, m.duration_s * sfreq) for m in signals.notes if m.text == "BAD_ACQ_SKIP"
    ]
    signals.pauses = [(round(first), round(first + size)) for first, size in pauses]
    signals.notes = [marker for marker in signals.notes if marker.text != "BAD_ACQ_SKIP"]
    return signals
