"""The features and the model, for a user's own acquisition loop."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from classifier.decision.evidence import DEFAULT_ERROR_RATE
from classifier.judge import Judge
from classifier.messages import Verdict
from classifier.model.file import load_model
from processor import engine
from processor.features.registry import FamilyChoice, choose_families
from processor.messages import Frame
from streamer.errors import InputError
from streamer.montage.selection import select_channels
from streamer.readers.recording import check_rate
from streamer.source import Block, Overrides, SourceInfo


class Engine:
    """Computes a model's features from samples as they come, exactly as a live run does.

    Args:
        ch_names: The labels of the rows that ``push`` will be given. Rows that are not EEG are ignored.
        sfreq: The sampling rate, in Hz.
        model: A model file. By default the shipped one.
        error_rate: The share of a class that may be mislabelled.
        interpolate: Estimate a few channels that the model needs and ``ch_names`` lacks.
        vouch: Confirm that the equipment is like that of the model's cohort. Each decision's reason notes it.
        families: The functions of your own that the model needs, unless they are installed.

    >>> import mne
    >>> raw = mne.io.read_raw("recording.edf", verbose="error")
    >>> engine = Engine(raw.ch_names, raw.info["sfreq"])
    >>> frames = engine.push(raw.get_data(tmax=12, units="uV"))
    >>> [engine.judge(frame).t_end for frame in frames]
    [10.0, 11.0, 12.0]
    """

    def __init__(
        self,
        ch_names: Sequence[str],
        sfreq: float,
        *,
        model: str | os.PathLike[str] | None = None,
        error_rate: float = DEFAULT_ERROR_RATE,
        interpolate: bool = False,
        vouch: bool = False,
        families: Sequence[FamilyChoice] = (),
    ) -> None:
        choose_families(families)
        name = "The signal"
        channels = select_channels(name, ch_names, None, [""] * len(ch_names), Overrides()).eeg
        info = SourceInfo(name=name, sfreq=check_rate(name, sfreq), channels=tuple(channels.values()))
        loaded = load_model(Path(model) if model else None)
        self._n_rows, self._rows, self._sfreq = len(ch_names), list(channels), sfreq
        self._engine = engine.Engine(loaded.spec, info, interpolate=interpolate)
        self._judge = Judge(loaded, error_rate=error_rate, watch_drift=False, vouched=vouch)
        self._t_next = 0.0
        self.feature_names: tuple[str, ...] = self._engine.extractor.names
        """The names of ``Frame.values``."""

    def push(self, samples_uv: ArrayLike, *, gap_s: float | None = None) -> list[Frame]:
        """Take the next samples. The frames do not depend on how they are chunked.

        Args:
            samples_uv: (channels, samples), in microvolts.
            gap_s: So many seconds are missing before these samples. No window spans a gap.

        Returns:
            A frame for each window that these samples complete.
        """
        samples = np.asarray(samples_uv, dtype=np.float64)
        if samples.ndim != 2 or len(samples) != self._n_rows:
            raise InputError(f"Samples must be ({self._n_rows} channels, samples), not {samples.shape}.")
        block = Block(samples[self._rows], self._t_next + (gap_s or 0.0), after_gap=gap_s is not None)
        self._t_next = block.onset_s + samples.shape[1] / self._sfreq
        return self._engine.push(block)

    def finish(self) -> list[Frame]:
        """End the signal.

        Returns:
            The frames of any windows that artifact removal was holding back.
        """
        return self._engine.finish()

    def judge(self, frame: Frame) -> Verdict:
        """Give a frame to the model. For research only.

        Args:
            frame: The next frame from ``push`` or ``finish``. Give each once, in order.

        Returns:
            The window's probability, and the subject's decision after it. Under a model of conditions,
            ``now`` is the one that the person is in, or None.
        """
        return self._judge.judge(frame)[0]
