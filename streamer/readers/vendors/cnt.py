"""The two formats that share the suffix ``.cnt``: Neuroscan's and ANT Neuro's."""

import struct
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from streamer.errors import InputError, import_extra
from streamer.readers.formats import sibling
from streamer.readers.recording import UNKNOWN_GAP_S, Signals
from streamer.readers.through_mne import RawSignals
from streamer.readers.vendors.opening import open_raw
from streamer.source import Floats, Overrides

_SETUP_BYTES, _ELECTRODE_BYTES = 900, 75
_FEWEST_JUDGED, _STRETCH, _STRETCHES = 16, 500, 20
# EEG's steps do not grow or shrink this many times over for most of the rest of a recording.
_UNLIKE = 20
# ANT counts days as spreadsheets do.
_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)


def read(path: Path, overrides: Overrides) -> Signals:
    with path.open("rb") as file:
        opening = file.read(_SETUP_BYTES)
    if len(opening) < _SETUP_BYTES:
        raise _cut_short(path)
    return _ant(path, opening) if opening.startswith((b"RIFF", b"RF64")) else _neuroscan(path, opening)


def _ant(path: Path, opening: bytes) -> RawSignals:
    import_extra("antio", "formats", f"{path.name} is an ANT Neuro recording. That")
    # The index is at the end, and the C library that reads it does not check that it is there.
    if struct.unpack_from("<I" if opening.startswith(b"RIFF") else "<Q", opening, 4)[0] > path.stat().st_size:
        raise _cut_short(path)
    signals = open_raw(path, "read_raw_ant")
    returns_s = (m.onset_s + m.duration_s for m in signals.notes if m.text == "BAD_disconnection")
    segments = _segments(path, signals)
    for index in (round(t * signals.sfreq) for t in returns_s):
        if all(abs(index - start) > 2 for start in segments):
            signals.gaps_s[index] = UNKNOWN_GAP_S
    signals.gaps_s |= segments
    return signals


def _segments(path: Path, signals: RawSignals) -> dict[int, float]:
    """Return the seconds missing before each later segment. A ``.seg`` file has their times and lengths."""
    table = sibling(path, ".seg")
    if table is None:
        return {}
    sfreq, began = signals.sfreq, signals.raw.info["meas_date"]
    gaps_s: dict[int, float] = {}
    try:
        rows = [line.split() for line in table.read_text("latin-1").strip().splitlines()[1:]]
        index = signals.n_samples - sum(int(size) for _, _, size in rows)
        for days, fraction_s, size in rows:
            start = _DAY_ZERO + timedelta(seconds=round(float(days) * 86400) + float(fraction_s))
            gap_s = (start - began).total_seconds() - index / sfreq - sum(gaps_s.values()) if began else 0
            gaps_s[index] = gap_s if gap_s > 0 else UNKNOWN_GAP_S
            index += int(size)
    except (ValueError, OverflowError):
        signals.warn(f"{table.name} is damaged, so the pauses in {path.name} may not show as gaps.")
    return gaps_s


def _neuroscan(path: Path, setup: bytes) -> RawSignals:
    (n_channels,), (n_samples,) = struct.unpack_from("<H", setup, 370), struct.unpack_from("<i", setup, 864)
    events_at, _, run_bytes = struct.unpack_from("<Ifi", setup, 886)
    start, size = _SETUP_BYTES + _ELECTRODE_BYTES * n_channels, path.stat().st_size
    if not setup.startswith(b"Version") and not (n_channels and start <= events_at <= size):
        raise InputError(f"{path.name} is neither a Neuroscan nor an ANT Neuro recording. Export it as EDF.")
    if not n_channels or max(start, events_at) >= size:
        raise _cut_short(path)
    # The header states no width, and often a wrong count of samples.
    width = next((n for n in (2, 4) if events_at - start == n * n_channels * n_samples), None)
    recount = width is None and size < 2e9
    width = width or _bytes_per_value(path, start, n_channels)
    room = (events_at - start) // (width * n_channels)
    is_padded = recount and not _signal_goes_on(path, start, n_channels, width, n_samples, room)
    signals = open_raw(
        path,
        "read_raw_cnt",
        grain=max(run_bytes // width, 1),
        data_format=f"int{8 * width}",
        recompute_n_samples=recount and not is_padded,
        # MNE's default takes any label of five letters or more for a mark of a bad channel.
        header="new",
    )
    if is_padded:
        signals.warn(
            f"{path.name} has {events_at - start - n_samples * width * n_channels} bytes after the samples "
            "that its header counts. They do not look like its signal, and are not read."
        )
    return signals


def _signal_goes_on(path: Path, start: int, n_channels: int, width: int, stated: int, room: int) -> bool:
    """Tell a stale count of samples from a true one with other bytes behind it, by the size of the steps."""
    if not _FEWEST_JUDGED <= stated <= room - 2:
        return True

    def steps(first: int, stop: int) -> Floats:
        """Return the mean step in each of some stretches, spread evenly between two samples."""
        size = min(stop - first, _STRETCH)
        offsets = (start + int(at) * width * n_channels for at in np.linspace(first, stop - size, _STRETCHES))
        stored = (np.fromfile(path, f"<i{width}", size * n_channels, offset=offset) for offset in offsets)
        return np.array([np.abs(np.diff(x.reshape(size, -1).astype(float), axis=0)).mean() for x in stored])

    before, after = float(np.median(steps(0, stated))), steps(stated, room)
    return not before or ((after > before / _UNLIKE) & (after < before * _UNLIKE)).mean() > 0.3


def _bytes_per_value(path: Path, start: int, n_channels: int) -> int:
    """Tell 32-bit samples from 16-bit ones: their upper halves hardly move from one sample to the next."""
    halves = np.fromfile(path, "<i2", count=2 * n_channels * 2000, offset=start).astype(np.float64)
    values = halves[: len(halves) // (2 * n_channels) * 2 * n_channels].reshape(-1, n_channels, 2)
    lower, upper = np.minimum(np.abs(np.diff(values, axis=0)), 100).sum(axis=(0, 1))
    return 4 if upper < 0.1 * lower else 2


def _cut_short(path: Path) -> InputError:
    return InputError(f"{path.name} is cut short, and lacks the table that ends it. Copy or export it again.")
