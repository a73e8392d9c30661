"""Turn a connection's samples into microvolts, holding back the first few where they decide the scale."""

import numpy as np

from streamer.montage.scale import Scaling
from streamer.source import Floats, Signal

_JUDGED_S = 0.5


class LiveScaling:
    """Scales (channels, samples) as sent to microvolts. The ``n_eeg`` EEG channels come first."""

    def __init__(self, scaling: Scaling, n_eeg: int, sfreq: float) -> None:
        self._scaling, self._n_eeg, self._needed = scaling, n_eeg, max(_JUDGED_S * sfreq, 2)
        self._opening: list[tuple[Signal, Floats]] = []
        self._is_settled = self._was_flat = False

    @property
    def warnings(self) -> list[str]:
        return self._scaling.warnings

    def push(self, data: Signal, stamps: Floats) -> tuple[Signal, Floats] | None:
        """Return the samples whose scale is known, with their stamps, or None while they are held back."""
        if not self._is_settled:
            self._opening.append((data, stamps))
            opening, opening_stamps = (np.hstack(part) for part in zip(*self._opening, strict=True))
            eeg = opening[: self._n_eeg]
            is_still_flat = self._was_flat and eeg.shape[1] > 1 and bool((eeg == eeg[:, :1]).all())
            if len(opening_stamps) >= self._needed or is_still_flat:
                self._is_settled = self._scaling.settle(eeg)
                self._opening, self._was_flat = [], True
            if not self._scaling.is_stated:
                if self._opening:
                    return None
                data, stamps = opening, opening_stamps
        with np.errstate(over="ignore", invalid="ignore"):
            return data * self._scaling.scales[:, None], stamps
