"""Options of the resting family, and the names of its quantities."""

from processor.features.bands import check_edges, nominal_hz
from processor.features.limits import check_range
from processor.features.regions import RegionalOptions
from streamer.errors import InputError
from streamer.source import Floats, Mask

FIT_HZ = 2.0, 40.0
ALPHA_HZ = 7.0, 14.0
FITTED = "alpha_peak_hz", "aperiodic_exponent", "aperiodic_offset"
"""The quantities that come from a fit to the spectrum."""
SPECTRUM = "resting/spectrum_"
"""The start of the names of the bins that are fitted. The family gives them only when they are named."""
FEWEST_BINS = 6

# The resampler's pass band is flat up to this share of the rate.
_FLAT_SHARE = 0.42


class RestingOptions(RegionalOptions, frozen=True, kw_only=True):
    """Options of the features ``resting/QUANTITY/PLACE``. A place is a channel, a region or a pair."""

    fit_hz: tuple[float, float] = FIT_HZ
    """The part of the spectrum that is fitted."""
    alpha_hz: tuple[float, float] = ALPHA_HZ
    """Where a peak must lie to be the alpha peak."""
    gain_free: bool = False
    """Divide the spectra by the window's mean power over all channels."""
    log_power: bool = False
    """Give absolute power as its base-10 logarithm."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_edges("resting.fit_hz", *self.fit_hz)
        check_edges("resting.alpha_hz", *self.alpha_hz)
        check_range("The top of resting.fit_hz", self.fit_hz[1], 1, 200)

    def fitted_bins(self, freqs: Floats, sfreq: float) -> Mask:
        """Return which of a spectrum's frequencies are fitted."""
        low_hz, high_hz = self.fit_hz
        bins = (nominal_hz(freqs) >= low_hz) & (nominal_hz(freqs) <= min(high_hz, _FLAT_SHARE * sfreq))
        if bins.sum() < FEWEST_BINS:
            raise InputError(
                f"resting.fit_hz, {low_hz:g} to {high_hz:g} Hz, holds too little of the spectrum "
                f"at a rate of {sfreq:g} Hz. Widen it, or raise sfreq."
            )
        return bins


def spectrum_names(place: str, n_bins: int) -> list[str]:
    """Return the names of a channel's or a region's fitted bins, from the lowest up."""
    return [f"{SPECTRUM}{number}/{place}" for number in range(n_bins)]
