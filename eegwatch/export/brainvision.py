"""Write a signal as BrainVision, whose 32-bit floats and UTF-8 names need no cutting or padding."""

from pathlib import Path

import numpy as np

from eegwatch.export.continuous import ContinuousSignal
from streamer.readers.bids import EXPORT_REMARK

_LARGEST = float(np.finfo(np.float32).max)


def write_brainvision(header: Path, signal: ContinuousSignal) -> list[str]:
    """Write ``header``, a ``.vhdr`` file, with its ``.eeg`` and an empty ``.vmrk``. Say what is lost."""
    info, data, markers = signal.info, header.with_suffix(".eeg"), header.with_suffix(".vmrk")
    triggers = {len(info.channels) + n for n, other in enumerate(info.auxiliary) if other.kind == "trigger"}
    rounded: set[int] = set()
    with data.open("wb") as file:
        for piece in signal.pieces():
            stored = np.clip(piece.T, -_LARGEST, _LARGEST).astype("<f4")
            rounded |= {row for row in triggers if (np.abs(stored[:, row] - piece[row]) >= 1).any()}
            file.write(stored.tobytes())
    common = ["[Common Infos]", "Codepage=UTF-8", f"DataFile={data.name}"]
    units = ["uV"] * len(info.channels) + [other.unit or "n/a" for other in info.auxiliary]
    # The format spells a comma in a name as \1.
    names = (name.replace(",", r"\1") for name in signal.names)
    channels = [
        f"Ch{number}={name},,1,{'µV' if unit == 'uV' else unit}"
        for number, (name, unit) in enumerate(zip(names, units, strict=True), 1)
    ]
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        EXPORT_REMARK,
        *common,
        f"MarkerFile={markers.name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(channels)}",
        f"SamplingInterval={1e6 / info.sfreq!r}",
        "[Binary Infos]",
        "BinaryFormat=IEEE_FLOAT_32",
        "[Channel Infos]",
        *channels,
    ]
    header.write_text("\n".join([*lines, ""]), "utf-8")
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", *common, "[Marker Infos]"]
    markers.write_text("\n".join([*lines, ""]), "utf-8")
    return [
        f"{signal.names[row]} has codes above {2**24}, which 32-bit floats round. The events are exact."
        for row in sorted(rounded)
    ]
