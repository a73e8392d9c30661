"""Turn a source's numbers into microvolts, and warn of an amplitude or rate that no EEG has."""

from collections.abc import Sequence

import numpy as np

from streamer.montage.units import complete_scales
from streamer.source import Floats, Signal

LOWEST_UV, HIGHEST_UV = 0.5, 2000.0
"""The spread of scalp EEG is 5 to 50 uV. A wrong unit moves it a thousandfold, and so beyond these."""

_LOWEST_SFREQ, _HIGHEST_USUAL_SFREQ = 50, 10_000
_FAST_RATES = {12_800, 16_000, 16_384, 19_200, 20_000, 25_000, 30_000, 32_000, 32_768, 38_400, 40_000, 50_000}
_SAMPLES_PER_STRETCH = 128


def typical_spread(data: Signal) -> float | None:
    """Return the median standard deviation of short stretches, without offset and drift.

    ``data`` is (channels, samples). Flat and missing stretches do not count, and None means all are.

    >>> round(typical_spread(1e5 + np.arange(1280.0) + np.tile([[-3.0, 3.0]], 640)))
    3
    """
    size = min(data.shape[1], _SAMPLES_PER_STRETCH)
    if size < 2:
        return None
    stretches = data[:, : data.shape[1] // size * size].reshape(-1, size)
    ramp = np.arange(size) - (size - 1) / 2
    with np.errstate(over="ignore", invalid="ignore"):
        moving = stretches[np.ptp(stretches, axis=1) > 0]
        drift = np.outer(moving @ ramp / (ramp @ ramp), ramp) if size > 2 else 0
        spreads = (moving - drift).std(axis=1)
    spreads = spreads[np.isfinite(spreads)]
    return float(np.median(spreads)) if len(spreads) else None


def amplitude_warning(name: str, eeg_uv: Signal) -> str | None:
    """Say so if these (channels, samples) microvolts are too small or too large for EEG."""
    spread = typical_spread(eeg_uv)
    if spread is None or LOWEST_UV <= spread <= HIGHEST_UV:
        return None
    if spread < LOWEST_UV:
        cause = "too little for EEG, so its unit may be wrong"
    else:
        cause = "too much for EEG, so its unit may be wrong or its electrodes off"
    return f"{name} varies by about {spread:.2g} uV, which is {cause}. Give the true unit with --unit."


def rate_warning(name: str, sfreq: float) -> str | None:
    """Say so if EEG is not recorded at this rate, as when times in minutes were taken for seconds."""
    if _LOWEST_SFREQ <= sfreq <= _HIGHEST_USUAL_SFREQ or round(sfreq) in _FAST_RATES:
        return None
    return f"{name} has a rate of {sfreq:g} Hz, which is unusual for EEG. If it is wrong, give --sfreq."


def factors_to_apply(
    name: str, factors: Floats, scales: Sequence[float | None], eeg: Signal
) -> tuple[Floats, str | None]:
    """Return the stated scaling factors, or ones if the sender has applied them already, and any warning.

    ``factors`` and ``scales`` (microvolts per unit) have the EEG channels first. ``eeg`` has their opening
    samples as sent. Counts are whole numbers, whether sent as integers or as floats.
    """
    own, ones = factors[: len(eeg), None], np.ones_like(factors)
    if (own == 1).all():
        return factors, None
    values = np.where(np.isfinite(eeg), eeg, 0)
    steps = values / own
    is_whole = bool((values == np.rint(values)).all())
    # Single precision leaves a scaled count a little off its step.
    counts = np.rint(steps)
    is_stepped = bool(counts.any() and (np.abs(steps - counts) <= 1e-3 + 2e-7 * np.abs(steps)).all())
    if is_whole and not (is_stepped and (own > 1).any()):
        return factors, None
    sent_uv = eeg * np.array([scale or 1.0 for scale in scales[: len(eeg)]])[:, None]
    if amplitude_warning(name, sent_uv) and not amplitude_warning(name, sent_uv * own):
        return factors, None
    if is_stepped:
        return ones, None
    return ones, (
        f"{name} states a scaling factor of {own[own != 1][0]:g}. Its samples are not whole counts, so they "
        "were taken to be scaled already, and the factor is not applied. Check the amplitudes."
    )


class Scaling:
    """The microvolts per stored unit of each channel, settled on the first samples that are not flat.

    ``scales`` are microvolts per unit, None where unstated, and ``factors`` are stated scaling factors. Both
    have the EEG channels first. An auxiliary channel with no unit is taken to share the EEG's.
    """

    def __init__(self, name: str, scales: Sequence[float | None], factors: Sequence[float] = ()) -> None:
        self._name, self._stated = name, scales
        self._factors = np.array(factors or [1.0] * len(scales))
        self.is_stated = all(scales) and bool((self._factors == 1).all())
        """Whether the description fixes every scale, so that the samples can only add a warning."""
        self.scales: Floats = np.array([scale or 1.0 for scale in scales]) * self._factors
        """What to multiply each channel by. Until settled, a guess."""
        self.warnings: list[str] = []

    def settle(self, eeg: Signal) -> bool:
        """Fix the scales from these (EEG channels, samples) as sent, or return False if they are flat."""
        if typical_spread(eeg) is None:
            return False
        factors, warning = factors_to_apply(self._name, self._factors, self._stated, eeg)
        with np.errstate(over="ignore", invalid="ignore"):
            self.scales = factors * complete_scales(self._stated, eeg * factors[: len(eeg), None])
            eeg_uv = eeg * self.scales[: len(eeg), None]
        self.warnings = list(filter(None, (warning, amplitude_warning(self._name, eeg_uv))))
        return True
