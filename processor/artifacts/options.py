"""The options of each method of artifact removal."""

from typing import Literal

from processor.artifacts.cleaner import CleanerSettings
from processor.features.limits import check_range
from streamer.errors import InputError

MAX_ICA_CHANNELS = 256
MAX_CALIBRATION_VALUES = 20_000_000


class AtarOptions(CleanerSettings, frozen=True, kw_only=True):
    """Options of automatic and tunable artifact removal (Bajaj et al. 2020), channel by channel."""

    mode: Literal["soft", "linear", "eliminate"] = "soft"
    beta: float = 0.1
    """How fast the threshold falls as a frame's coefficients spread. Larger removes more."""
    k1: float = 10.0
    """The lowest threshold, in microvolts."""
    k2: float = 100.0
    """The highest threshold, in microvolts."""
    relative: bool = False
    """Scale the thresholds by the signal's own recent level, so that gain and unit do not matter."""

    def __post_init__(self) -> None:
        check_range("beta", self.beta, 0, 100)
        check_range("k1", self.k1, 1e-9, 1e9)
        check_range("k2", self.k2, self.k1, 1e9)


class UnmixingOptions(CleanerSettings, frozen=True, kw_only=True):
    """The options that the methods which fit independent components share."""

    calibration_s: float = 30.0
    """The opening stretch on which the components are fitted."""

    def __post_init__(self) -> None:
        check_range("calibration_s", self.calibration_s, 5, 600)

    def calibration_samples(self, n_channels: int, sfreq: float) -> int:
        """Return the length of the calibration stretch, or refuse one too large to fit."""
        n_samples = round(self.calibration_s * sfreq)
        if n_channels > MAX_ICA_CHANNELS:
            raise InputError(
                f"ICA takes at most {MAX_ICA_CHANNELS} channels, not {n_channels}. Use the method atar."
            )
        if n_channels * n_samples > MAX_CALIBRATION_VALUES:
            raise InputError(
                f"calibration_s of {self.calibration_s:g} is too long for {n_channels} channels at "
                f"{sfreq:g} Hz. Shorten it, or lower sfreq."
            )
        return n_samples


class IcaOptions(UnmixingOptions, frozen=True, kw_only=True):
    """Options of ICA, which removes whole components that look like the eyes or like rare transients."""

    kurtosis: float = 5.0
    """The excess kurtosis from which a component is an artifact. A frontal one needs less."""
    max_removed: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("kurtosis", self.kurtosis, 0.1, 1e6)
        check_range("max_removed", self.max_removed, 1, MAX_ICA_CHANNELS)


class AdaptiveIcaOptions(UnmixingOptions, frozen=True, kw_only=True):
    """Options of adaptive ICA, which removes the components of blinks, eye movements and muscle."""

    refit_s: float = 120.0
    """The components are fitted again this often, to this much of the past."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("refit_s", self.refit_s, 10, 3600)


class WicaOptions(UnmixingOptions, frozen=True, kw_only=True):
    """Options of wavelet-enhanced ICA, which removes only each component's large wavelet coefficients."""

    threshold: float = 4.5
    """The size, in robust SDs of its component and scale, from which a coefficient is an artifact."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("threshold", self.threshold, 1, 1e6)
