"""An MNE ``Raw`` as signals, whether the user's own or one that ``vendors`` opened."""

import re
import warnings
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from streamer.errors import InputError
from streamer.montage.nets import on_sphere
from streamer.montage.units import microvolts_per
from streamer.readers.joins import JOIN, marked_joins, with_gaps
from streamer.readers.recording import UNKNOWN_GAP_S, VALUES_PER_PIECE, FileTimeline, Signals, start_time
from streamer.source import AuxiliaryChannel, Floats, Marker


class RawSignals(Signals):
    """The channels of an MNE ``Raw``.

    MNE's volts are turned back into the stored unit, so that ``--unit`` means the same in every format.
    ``unit`` is what the format stores where MNE reports none. A format may then set the attributes below.
    """

    def __init__(self, name: str, raw: Any, unit: str | None = None) -> None:
        self._name, self.raw = name, raw
        self.files = tuple(Path(file) for file in raw.filenames if file)
        self.labels = list(raw.ch_names)
        kinds = raw.get_channel_types()
        # Outside FIF, "eeg" is only MNE's default.
        self.types = ["" if kind == "eeg" and unit not in (None, "V") else kind for kind in kinds]
        stored = getattr(raw, "_orig_units", None) or {}
        stated = [stored.get(label, "") if unit else "" for label in self.labels]
        self.units = [spelling if microvolts_per(spelling) else unit or "V" for spelling in stated]
        self.bads = [index for index, label in enumerate(self.labels) if label in raw.info["bads"]]
        self.started = start_time(raw.info["meas_date"])
        self.simulated = (raw.info["description"] or "").partition("\n")[0] == "simulated"
        self.sfreq, low, high = (float(raw.info[key] or 0) for key in ("sfreq", "highpass", "lowpass"))
        edges = [f"HP:{low:g}Hz"] * (low > 0) + [f"LP:{high:g}Hz"] * (0 < high < self.sfreq / 2)
        self.filters = " ".join(edges) or None
        if unit in (None, "V"):
            self.use_positions()
        self.notes = markers_of(raw.annotations, raw.first_time)
        self.per_volt = np.array([1e6 / (microvolts_per(spelling) or 1e6) for spelling in self.units])
        self.per_volt[[kind == "stim" for kind in kinds]] = 1
        self._has_unit, self._is_converted = list(map(bool, stated)), unit not in (None, "V")
        self._unitless_triggers: set[int] = set()
        self.n_samples = int(raw.n_times)
        self.grain = 1
        """MNE's reader must start at a multiple of this many samples."""
        self.gaps_s: dict[int, float] = {}
        """The seconds missing before each of these samples, beside the joins that annotations mark."""
        self.pauses: list[tuple[int, int]] = []
        """The first sample and the stop of each stretch that MNE made up to fill a pause, in order."""

    def use_positions(self) -> None:
        """Take the electrodes' positions from the file, which must have them in MNE's head frame."""
        eeg = [each for each in self.raw.info["chs"] if each["kind"] == mne.io.constants.FIFF.FIFFV_EEG_CH]
        self.positions = on_sphere({channel["ch_name"]: channel["loc"][:3] for channel in eeg})

    def take_numbers_as_microvolts(self) -> None:
        """Undo a slip of MNE's eXimia and EGI readers, which can hand microvolts on as if they were volts."""
        for index, channel in enumerate(self.raw.info["chs"]):
            # No amplifier's step is a tenth of a millivolt.
            if channel["cal"] > 1e-4:
                self.per_volt[index] = 1

    def break_at(self, text: str) -> None:
        """Put a gap of unknown length at each annotation with this text."""
        self.gaps_s |= {round(m.onset_s * self.sfreq): UNKNOWN_GAP_S for m in self.notes if m.text == text}

    def stop_where_cut(self) -> None:
        """Keep to the samples that can be read, if the file holds fewer than its header says."""
        starts = range(0, self.n_samples, self.grain)

        def fails(start: int) -> bool:
            try:
                self._volts([0], start, min(start + self.grain, self.n_samples))
            except InputError:
                return True
            return False

        if not starts or not fails(starts[-1]):
            return
        self._volts([0], 0, min(self.grain, self.n_samples))
        whole_s, self.n_samples = self.n_samples / self.sfreq, starts[bisect_left(starts, True, key=fails)]
        self.warn(
            f"{self._name} is cut short: only {self.n_samples / self.sfreq:g} s of its {whole_s:g} s can be "
            "read. Copy it again."
        )

    def timeline(self, picks: Sequence[int], auxiliary: Mapping[int, AuxiliaryChannel]) -> FileTimeline:
        self._unitless_triggers = {
            pick
            for pick, channel in auxiliary.items()
            if channel.kind == "trigger" and not self._has_unit[pick]
        }
        # The duration of a join is that of what was cut out. One sample is how BrainVision says none.
        markers = tuple(
            Marker(m.onset_s, m.text) if JOIN.fullmatch(m.text) or m.duration_s * self.sfreq < 1.001 else m
            for m in self.notes
        )
        if self.pauses:
            counts = np.cumsum([stop - first for first, stop in self._parts()]).tolist()
            onsets_s = [stop / self.sfreq for _, stop in self.pauses]
            resumptions = {n: t for n, t in zip(counts, onsets_s, strict=False) if 0 < n < counts[-1]}
            return FileTimeline(self.sfreq, counts[-1], tuple(resumptions.items()), markers)
        timeline = FileTimeline(self.sfreq, self.n_samples, markers=markers)
        return with_gaps(timeline, marked_joins(timeline) | self.gaps_s)

    def read(self, picks: Sequence[int], start: int = 0) -> Iterator[Floats]:
        step = max(1, VALUES_PER_PIECE // len(self.labels) // self.grain) * self.grain
        # MNE fills the stretches that an amplifier skipped with zeros.
        skips = [
            (round(m.onset_s * self.sfreq), round((m.onset_s + m.duration_s) * self.sfreq))
            for m in self.notes
            if m.text == "BAD_ACQ_SKIP"
        ]
        for first, stop in self._parts():
            first, start = first + start, max(start - (stop - first), 0)
            for at in range(first - first % self.grain, stop if first < stop else 0, step):
                volts = self._volts(picks, at, min(at + step, stop))
                piece = volts * self.per_volt[list(picks), None]
                for row, pick in enumerate(picks):
                    if pick in self._unitless_triggers and (codes := self._codes(volts[row])) is not None:
                        piece[row] = codes
                for low, high in skips:
                    piece[:, max(low - at, 0) : max(high - at, 0)] = np.nan
                yield piece[:, max(first - at, 0) :]

    def _codes(self, values: Floats) -> Floats | None:
        """Return the whole numbers that MNE has either left alone or taken for microvolts, if these are."""
        finite = values[np.isfinite(values)]
        if np.allclose(finite, np.rint(finite), rtol=1e-9, atol=0):
            return np.rint(values)
        # In FIF, a level such as 3.3 is one in volts.
        may_be_micro = self._is_converted or np.abs(finite).max() < 0.1
        is_micro = may_be_micro and np.allclose(1e6 * finite, np.rint(1e6 * finite), rtol=2e-7, atol=1e-3)
        return np.rint(1e6 * values) if is_micro else None

    def _parts(self) -> list[tuple[int, int]]:
        edges = [0, *(min(edge, self.n_samples) for pause in self.pauses for edge in pause), self.n_samples]
        return list(zip(edges[::2], edges[1::2], strict=True))

    def _volts(self, picks: Sequence[int], start: int, stop: int) -> Floats:
        with capture_mne(self._name):
            return np.asarray(self.raw.get_data(list(picks), start, stop))


def markers_of(notes: Any, first_s: float = 0.0) -> list[Marker]:
    """Return MNE's ``Annotations`` as markers, timed from ``first_s``."""
    return [
        Marker(float(onset_s - first_s), str(text), float(np.nan_to_num(duration_s)))
        for onset_s, duration_s, text in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]


@contextmanager
def capture_mne(name: str) -> Iterator[list[warnings.WarningMessage]]:
    """Collect MNE's warnings unshown, and put any failure of its parsers down to the file."""
    with warnings.catch_warnings(record=True, action="always") as remarks, mne.use_log_level("warning"):
        try:
            yield remarks
        except InputError:
            raise
        except FileNotFoundError as error:
            raise InputError(
                f"{name} needs another file that is missing ({error.filename or error}). "
                "Keep a recording's files together, under their original names."
            ) from error
        except Exception as error:
            cause = re.sub(r"\s+", " ", str(error)).strip()[:300] or type(error).__name__
            raise InputError(
                f"{name} cannot be read ({cause}). It may be cut short or damaged. Copy it again, or export "
                "it as EDF."
            ) from error
