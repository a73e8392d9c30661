"""BrainVision: a ``.vhdr`` or ``.ahdr`` header, which names a file of samples and a file of markers."""

import re
from pathlib import Path

from streamer.errors import InputError
from streamer.montage.units import microvolts_per
from streamer.readers.formats import sibling
from streamer.readers.recording import Signals
from streamer.readers.text import MAX_HEADER_MB, MAX_MARKER_FILE_MB, check_size, open_text
from streamer.readers.through_mne import RawSignals
from streamer.readers.vendors.opening import data_file, note_leftover, open_raw
from streamer.source import Overrides

_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read(path: Path, overrides: Overrides) -> Signals:
    check_size(path, MAX_HEADER_MB, "a BrainVision header")
    with open_text(path) as file:
        fields = dict(re.findall(r"^(\w+) *= *(.*?)\s*$", file.read(), re.M)[::-1])
    fields = {key.lower(): value for key, value in fields.items()}
    if "datafile" not in fields:
        raise InputError(
            f"{path.name} names no DataFile, so it is not a whole BrainVision header. Copy it again."
        )
    data, data_warning = data_file(path, fields["datafile"].replace("$b", path.stem), ".eeg", ".dat")
    markers, marker_warning = _marker_file(path, data, fields.get("markerfile", "").replace("$b", path.stem))
    if markers:
        check_size(markers, MAX_MARKER_FILE_MB, "a file of markers")
    files = {
        "data_fname": str(data.absolute()),
        "marker_fname": str(markers.absolute()) if markers else False,
    }
    signals = open_raw(path, "read_raw_brainvision", overrides=files, events=markers)
    signals.files += (markers,) if markers else ()
    _mend_units(signals, fields)
    stated = int(fields["datapoints"]) if fields.get("datapoints", "").isdecimal() else 0
    size = _BYTES.get(fields.get("binaryformat", "")) if fields.get("dataformat") == "BINARY" else None
    # An .ahdr file stores one more channel than it lists.
    width = len(signals.labels) + (path.suffix == ".ahdr")
    if size and fields.get("dataorientation") == "VECTORIZED":
        if data.stat().st_size != (stated or signals.n_samples) * width * size:
            raise InputError(
                f"{data.name} is cut short or does not belong to {path.name}. It stores channel after "
                "channel, so its samples would land under the wrong names. Copy it again."
            )
    elif stated > signals.n_samples:
        signals.warn(
            f"{data.name} is cut short: it holds {signals.n_samples} of {stated} samples. Copy it again."
        )
    elif size:
        note_leftover(signals, data, size, width)
    signals.warn(data_warning, marker_warning)
    return signals


def _mend_units(signals: RawSignals, fields: dict[str, str]) -> None:
    """Undo exactly what MNE scaled each channel by. It leaves alone a unit that it does not know."""
    types, units = list(signals.types or ()), list(signals.units)
    for index, channel in enumerate(signals.raw.info["chs"]):
        unit = "".join(fields.get(f"ch{index + 1}", "").split(",")[3:4])
        if types[index] == "misc" and channel["range"] == 1 and microvolts_per(unit) not in (None, 1e6):
            types[index], units[index] = "", unit
        if types[index] in ("misc", "stim") or channel["range"] == 1:
            signals.per_volt[index] = 1 / channel["range"]
    signals.types, signals.units = types, units


def _marker_file(header: Path, data: Path, stated: str) -> tuple[Path | None, str | None]:
    """Return the markers that go with the samples, which may not be those that the header names."""
    if not stated:
        return None, None
    named = header.parent / stated.replace("\\", "/")
    own = sibling(header, ".amrk" if header.suffix == ".ahdr" else ".vmrk")
    if named.is_file() and named.stem.casefold() in (header.stem.casefold(), data.stem.casefold()):
        return named, None
    if own and named.is_file():
        return own, f"{header.name} refers to {named.name}, but its markers were read from {own.name}."
    if own:
        return own, None
    if named.is_file():
        return named, f"{header.name} takes its markers from {named.name}. Check that they belong to it."
    return None, f"{named.name} is missing, so {header.name} is read without markers or pauses. Copy it too."
