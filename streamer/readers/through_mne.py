"""BrainVision, EEGLAB, FIF, GDF and Nihon Kohden files, and a user's own ``Raw``, through MNE."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from streamer.errors import InputError
from streamer.signals import VALUES_PER_PIECE, Signals, Timeline
from streamer.source import Marker, Overrides


def read(path: Path, overrides: Overrides) -> Signals:
    with _quietly(path.name):
        return RawSignals(path.name, mne.io.read_raw(path))


class RawSignals(Signals):
    def __init__(self, name: str, raw: Any) -> None:
        self._name, self._raw = name, raw
        self.labels = list(raw.ch_names)
        self.types = raw.get_channel_types()
        self.units = ["V"] * len(self.labels)

    def timeline(self, picks: Sequence[int]) -> Timeline:
        raw = self._raw
        notes = zip(raw.annotations.onset - raw.first_time, raw.annotations.description, strict=True)
        markers = tuple(Marker(float(onset_s), str(text)) for onset_s, text in notes)
        return Timeline(float(raw.info["sfreq"]), int(raw.n_times), (), markers)

    def read(self, picks: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        step = max(1, VALUES_PER_PIECE // len(self.labels))
        for start in range(0, self._raw.n_times, step):
            with _quietly(self._name):
                piece = self._raw.get_data(list(picks), start, min(start + step, self._raw.n_times))
            yield piece


@contextmanager
def _quietly(name: str) -> Iterator[None]:
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("critical"):
        try:
            yield
        except Exception as error:
            raise InputError(f"{name} cannot be read: {error}") from error
