"""Open a file through MNE, report the losses that MNE warns of, and check its data file."""

import io
import re
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

import mne

from streamer.errors import InputError
from streamer.readers.formats import cut_into_epochs, sibling
from streamer.readers.through_mne import RawSignals, capture_mne, markers_of

# MNE's warnings that tell of a loss, and what they mean for the file.
_LOSSES = {
    r"Invalid tag|likely truncated": "is cut short or damaged, and is read up to there. Copy it again.",
    r"Omitted \d+ annotation": "has markers beyond its last sample, so it may be cut short.",
}


def open_raw(
    path: Path, reader: str, unit: str = "uV", *, grain: int = 1, events: Path | None = None, **options: Any
) -> RawSignals:
    """Open a file with the function ``reader`` of ``mne.io``.

    ``unit`` is what the format stores, and ``events`` is the file of its markers if that is another.
    """
    # Some of the libraries behind MNE print, which would spoil --json.
    with capture_mne(path.name) as remarks, redirect_stdout(io.StringIO()):
        raw = getattr(mne.io, reader)(path, **options)
        if not isinstance(raw, mne.io.BaseRaw):
            raise cut_into_epochs(path)
        signals = RawSignals(path.name, raw, unit)
        signals.grain = grain
        signals.stop_where_cut()
    for pattern, meaning in _LOSSES.items():
        if not signals.warnings and any(re.search(pattern, str(remark.message)) for remark in remarks):
            signals.warn(f"{path.name} {meaning}")
    omitted = (re.match(r"Omitted (\d+) annotation", str(remark.message)) for remark in remarks)
    if count := sum(int(found[1]) for found in omitted if found):
        listing = {key: options[key] for key in ("data_format",) if key in options}
        if not _restore_omitted(signals, events or path, listing):
            signals.warn(f"{path.name} has markers outside its samples, which are left out: {count} in all.")
    return signals


def _restore_omitted(signals: RawSignals, events: Path, options: dict[str, Any]) -> bool:
    """Add the markers that MNE dropped for lying outside the samples, so that they can be named."""
    with suppress(InputError), capture_mne(events.name), redirect_stdout(io.StringIO()):
        if events.suffix.lower() in (".vmrk", ".amrk"):
            options = {"sfreq": signals.sfreq}
        end_s = signals.raw.n_times / signals.sfreq
        listed = markers_of(mne.read_annotations(events, **options))
        outside = [m for m in listed if m.onset_s > end_s + 1e-6 or m.onset_s + m.duration_s < 0]
        signals.notes += outside
        return bool(outside)
    return False


def data_file(header: Path, stated: str, *suffixes: str) -> tuple[Path, str | None]:
    """Return the file of samples that belongs to a header, and a warning if that takes explaining.

    Copying or renaming a header leaves the old name in it, which may be another person's recording.
    """
    named = header.parent / stated.replace("\\", "/")
    if not named.is_file():
        named = header.parent / named.name
    own = next(
        filter(None, (sibling(header, suffix) for suffix in (named.suffix, *suffixes) if suffix)), None
    )
    if named.stem.casefold() == header.stem.casefold():
        return (named if named.is_file() else own or named), None
    if own and named.is_file() and not own.samefile(named):
        raise InputError(
            f"{header.name} says that its samples are in {named.name}, although {own.name} lies beside it. "
            f"They may be different people's. Correct the name inside {header.name}, or move the wrong file."
        )
    if own:
        return own, f"{header.name} refers to {named.name}, but its samples were read from {own.name}."
    return named, f"{header.name} takes its samples from {named.name}. Check that this is the same recording."


def note_leftover(signals: RawSignals, data: Path, bytes_per_value: int, n_channels: int = 0) -> None:
    """Warn of the bytes in a file of bare samples that lie beyond those that are read."""
    used = signals.n_samples * bytes_per_value * (n_channels or len(signals.labels))
    if (extra := data.stat().st_size - used) > 0 and not any("cut short" in w for w in signals.warnings):
        signals.warn(
            f"{data.name} has {extra} bytes beyond the samples that were read. It may be cut short, or not "
            "belong to its header."
        )
