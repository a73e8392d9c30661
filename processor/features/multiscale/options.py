"""The multiscale family's options, and the names of its quantities."""

from collections.abc import Sequence
from itertools import combinations
from typing import Self

from msgspec.structs import replace

from processor.features.bands import check_bands
from processor.features.family import Band, FamilySettings
from processor.features.limits import check_distinct, check_range
from streamer.errors import InputError
from streamer.source import MAX_SFREQ, Channel

MOMENTS = (
    "mean",
    "variance",
    "std",
    "minimum",
    "maximum",
    "rms",
    "skewness",
    "kurtosis",
    "abs_difference",
    "hjorth_activity",
    "hjorth_mobility",
    "hjorth_complexity",
)
SPECTRAL = (
    "band_power",
    "relative_power",
    "band_ratio",
    "spectrum_mean",
    "spectrum_std",
    "spectrum_skewness",
    "spectrum_kurtosis",
    "spectral_centroid",
    "spectral_edge",
    "peak_frequency",
    "spectral_entropy",
)
SEGMENTED = (
    "shannon_entropy",
    "wavelet_entropy",
    "permutation_entropy",
    "sample_entropy",
    "fuzzy_entropy",
    "dfa",
    "higuchi_fd",
    "katz_fd",
    "petrosian_fd",
)
QUANTITIES = MOMENTS + SPECTRAL + SEGMENTED

BANDS = (Band("delta", 0.5, 4.0), Band("theta", 4.0, 8.0), Band("alpha", 8.0, 13.0), Band("beta", 13.0, 30.0))


class MultiscaleOptions(FamilySettings, frozen=True, kw_only=True):
    """Options of the features ``multiscale/QUANTITY/CHANNEL``.

    Three quantities give a feature per band or pair of bands, such as ``band_power_theta``,
    ``relative_power_theta`` and ``band_ratio_theta_alpha``.
    """

    quantities: tuple[str, ...] = QUANTITIES
    bands: tuple[Band, ...] = BANDS
    max_hz: float = 50.0
    """Spectra are used from 0.5 Hz up to this, or to half the rate if that is lower."""
    gain_free: bool = False
    """Give amplitudes and powers relative to the window's level over all channels."""
    log_power: bool = False
    """Give variances, powers and their ratios as base-10 logarithms, which suits linear models."""
    nominal_edges: bool | None = None
    """Give a bin to the band of its nominal frequency, so that a rate of 127.999 Hz acts as 128 does."""

    def __post_init__(self) -> None:
        if unknown := [name for name in self.quantities if name not in QUANTITIES]:
            raise InputError(
                f"{unknown[0]!r} is not one of the quantities. Choose from: {', '.join(QUANTITIES)}."
            )
        check_distinct("quantities", self.quantities, len(QUANTITIES))
        check_range("max_hz", self.max_hz, 2, MAX_SFREQ)
        check_bands("bands", self.bands)
        for band in self.bands:
            if band.high_hz > self.max_hz:
                raise InputError(
                    f"bands: {band.name} ends above max_hz ({self.max_hz:g}). Lower the band or raise max_hz."
                )
        if len(set(self.rows("band_ratio"))) < len(self.rows("band_ratio")):
            raise InputError("bands: two ratios would have the same name. Rename a band.")

    def up_to_date(self, channels: Sequence[Channel]) -> Self:
        return replace(self, nominal_edges=self.nominal_edges is not False)

    def rows(self, quantity: str) -> tuple[str, ...]:
        """Return the middle parts of the feature names that one quantity gives."""
        if quantity == "band_ratio":
            return tuple(f"{quantity}_{a.name}_{b.name}" for a, b in combinations(self.bands, 2))
        if quantity in ("band_power", "relative_power"):
            return tuple(f"{quantity}_{band.name}" for band in self.bands)
        return (quantity,)
