"""The specification of what the engine computes. A model file carries one."""

import hashlib
from collections.abc import Sequence
from typing import Literal, Self, TypeAlias

import msgspec
import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from processor.artifacts.registry import CLEANERS, AnyCleaner, CleanMethod
from processor.features.family import MAX_WINDOW_S, MIN_WINDOW_S, Layout
from processor.features.function.settings import FunctionSettings
from processor.features.microstates.settings import MicrostateSettings
from processor.features.registry import AnyFamily
from streamer.errors import InputError
from streamer.source import MAX_CHANNELS, MAX_SFREQ, Channel

MAX_HOP_S = 3600.0
QUIET_UV = 5.0
"""The RMS of a quiet scalp. Twelve times this, where a window is rejected, is no longer EEG."""
FAINT_SHARE = 0.08
"""Beside the median channel's RMS, an amplifier's own noise is about 0.03, and a quiet electrode 0.13."""

Phase: TypeAlias = Literal["linear", "minimum"]

# Options that the first release lacked. At the value that does what it did they stay out of the hash,
# so that its models and sessions keep theirs.
_LATER_OPTIONS = {"resampler": "linear"} | dict.fromkeys(
    (
        "quiet_uv",
        "faint_share",
        "remember_flat",
        "nominal_edges",
        "rounding_share",
        "positions",
        "reject_artifacts",
        "min_duration_s",
    )
)


class Preprocessing(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The steps between a source's samples and the feature families."""

    reference: Literal["average", "recorded"] = "average"
    highpass_hz: float | None = 0.5
    lowpass_hz: float | None = 50.0
    filter_order: int = 4
    notch_hz: float | None = None
    artifacts: AnyCleaner | None = None
    reject_sd: float | None = None
    """Mark a window unusable if its variance lies this many SDs above the mean of the windows before it."""
    resampler: Phase = "linear"
    """The phase of the resampler's filter. Both pass the same frequencies. "linear" keeps the shape of a wave
    and delays it by 27 samples of the lower rate; "minimum" delays slow rhythms a tenth as much."""
    quiet_uv: float | None = None
    """A median channel under this level is too quiet to judge the others by, as after cleaning by ICA.
    None and 0 always judge by the median. A recipe that omits it gets ``QUIET_UV``."""
    faint_share: float | None = None
    """A channel whose RMS stays under this share of the median channel's is flat. None and 0 do not look.
    A recipe that omits it gets ``FAINT_SHARE``."""
    remember_flat: bool | None = None
    """A channel that was flat before a gap cannot pass for the reference after it.
    A recipe that omits it gets true."""
    reject_artifacts: bool | None = None
    """Mark a window unusable if an artifact is found in it after any removal."""

    def __post_init__(self) -> None:
        for key in ("highpass_hz", "lowpass_hz", "notch_hz", "reject_sd"):
            value = getattr(self, key)
            if value is not None and not 0 < value < MAX_SFREQ:
                raise InputError(f"{key} must be a positive number, not {value:g}.")
        if self.highpass_hz and self.lowpass_hz and self.highpass_hz >= self.lowpass_hz:
            raise InputError("highpass_hz must be below lowpass_hz.")
        if self.quiet_uv is not None and not 0 <= self.quiet_uv <= 1000:
            raise InputError(f"quiet_uv must be from 0 to 1000 microvolts, not {self.quiet_uv:g}.")
        if self.faint_share is not None and not 0 <= self.faint_share < 1:
            raise InputError(f"faint_share must be at least 0 and under 1, not {self.faint_share:g}.")
        if not 1 <= self.filter_order <= 16:
            raise InputError(f"filter_order must be from 1 to 16, not {self.filter_order}.")

    def cleaned(self, method: CleanMethod | None) -> Self:
        """Return these steps with those of ``--clean``, if that is given."""
        if method and method not in CLEANERS:
            raise InputError(f"clean must be one of {', '.join(CLEANERS)}, not {method!r}.")
        return replace(self, artifacts=CLEANERS[method], reject_artifacts=True) if method else self

    def up_to_date(self) -> Self:
        return replace(
            self,
            quiet_uv=QUIET_UV if self.quiet_uv is None else self.quiet_uv,
            faint_share=FAINT_SHARE if self.faint_share is None else self.faint_share,
            remember_flat=self.remember_flat is not False,
        )


class Spec(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """All that fixes a frame: channels, rate, preprocessing, window and features."""

    channels: tuple[str, ...]
    sfreq: float
    families: tuple[AnyFamily, ...]
    preprocessing: Preprocessing = Preprocessing()
    window_s: float = 10.0
    hop_s: float = 1.0
    features: tuple[str, ...] | None = None
    """The features that a frame holds, in order. None is all that the families offer."""

    def __post_init__(self) -> None:
        if not 1 <= len(self.channels) <= MAX_CHANNELS or len(set(self.channels)) < len(self.channels):
            raise InputError(f"channels must be 1 to {MAX_CHANNELS} different names.")
        if not 1 <= self.sfreq <= MAX_SFREQ:
            raise InputError(f"sfreq must be from 1 to {MAX_SFREQ:g} Hz, not {self.sfreq:g}.")
        if not MIN_WINDOW_S <= self.window_s <= MAX_WINDOW_S:
            raise InputError(
                f"The window (window_s) must be from {MIN_WINDOW_S:g} to {MAX_WINDOW_S:g} s, "
                f"not {self.window_s:g}."
            )
        if not 1 / self.sfreq <= self.hop_s <= MAX_HOP_S:
            raise InputError(
                f"The hop (hop_s) must be from one sample to {MAX_HOP_S:g} s, not {self.hop_s:g} s."
            )
        if (self.preprocessing.highpass_hz or 0) >= self.sfreq / 2:
            raise InputError(f"highpass_hz must be below half the rate of {self.sfreq:g} Hz.")
        if len({family.name for family in self.families}) < len(self.families):
            raise InputError("families lists one family twice. Remove one of the two.")

    @property
    def layout(self) -> Layout:
        return Layout(
            ch_names=self.channels,
            sfreq=self.sfreq,
            window=round(self.window_s * self.sfreq),
            hop=round(self.hop_s * self.sfreq),
        )

    @property
    def functions(self) -> tuple[str, ...]:
        """The names of the families that are a lab's own functions."""
        return tuple(each.name for each in self.families if isinstance(each, FunctionSettings))

    @property
    def maps(self) -> bytes:
        """The microstate maps as little-endian float32, map after map. Empty if there are none."""
        maps = (each.maps for each in self.families if isinstance(each, MicrostateSettings))
        return np.array(next(maps, None) or (), "<f4").tobytes()

    def up_to_date(self, channels: Sequence[Channel] = ()) -> Self:
        """Return this specification for a new analysis or model, of a source with these ``channels``.

        An option that is None does what was done before it existed, as stored models need. This fills it in.
        """
        own = [channel for channel in channels if channel.name in self.channels]
        families = tuple(family.up_to_date(own) for family in self.families)
        return replace(self, preprocessing=self.preprocessing.up_to_date(), families=families)

    def digest(self) -> str:
        """Return a hash that differs whenever the frames could."""
        # As a model file would give it back, so that 10 and 10.0 are one specification.
        stored = msgspec.to_builtins(msgspec.convert(msgspec.to_builtins(self), Spec), order="deterministic")
        for options in stored["preprocessing"], *stored["families"]:
            for key, released in _LATER_OPTIONS.items():
                if key in options and options[key] == released:
                    del options[key]
        return hashlib.sha256(msgspec.json.encode(stored)).hexdigest()[:16]
