"""What to compute on a source that no model describes. Nothing here loads a kernel."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from processor.artifacts.registry import CleanMethod
from processor.features.registry import DEFAULT_FAMILIES, choose_families, default_settings
from processor.messages import MonitoringSpec
from processor.monitoring import band_powers
from processor.spec import Preprocessing, Spec
from streamer.errors import InputError
from streamer.montage.channels import TEN_TWENTY, channel_named
from streamer.montage.positions import position
from streamer.montage.spelling import own_names, rename_sites
from streamer.source import Channel, SourceInfo

HIGHEST_SFREQ = 256.0
RESAMPLED_SFREQ = 250.0
"""A source faster than ``HIGHEST_SFREQ`` is brought to this, the rate that the papers' delays suit."""
DENSE = 32
"""Above this many channels, the pairwise families take a subset unless told otherwise."""
MOST_PAIRWISE = 64

TEACHING_WINDOW_S = 5.0
"""The usual window is longer than many a block."""

_FEWEST_SITES = 12


def usual_spec(info: SourceInfo, families: Sequence[str] = ()) -> Spec:
    """Return the usual preprocessing on all of a source's channels, with the named families or five."""
    names = choose_families(families) or DEFAULT_FAMILIES
    # The average of two channels would leave only their difference.
    return Spec(
        channels=info.ch_names,
        sfreq=info.sfreq if round(info.sfreq) <= HIGHEST_SFREQ else RESAMPLED_SFREQ,
        families=tuple(map(default_settings, names)),  # type: ignore[arg-type]
        preprocessing=Preprocessing(reference="average" if len(info.channels) > 2 else "recorded"),
    ).up_to_date(info.channels)


class MonitoringSettings(Struct, frozen=True, kw_only=True):
    """The user's options for the features on a source's own montage. None or empty is the default."""

    window_s: float | None = None
    hop_s: float | None = None
    families: tuple[str, ...] = ()
    pairwise: tuple[str, ...] = ()
    """Channel names, or ``("all",)``."""
    clean: CleanMethod | None = None
    teach: tuple[str, ...] = ()
    """The conditions of ``--teach``, which needs band powers and short windows."""

    def check(self) -> None:
        """Refuse what no source could use, before one is looked for."""
        any_source = SourceInfo(name="", sfreq=RESAMPLED_SFREQ, channels=(Channel("Cz", "Cz"),))
        replace(self, pairwise=()).on(any_source)

    def on(self, info: SourceInfo) -> MonitoringSpec:
        """Return what these settings mean for one source."""
        needed = (band_powers.FAMILY,) if self.teach and self.families else ()
        spec = usual_spec(info, self.families + needed)
        spec = self.applied_to(replace(spec, window_s=TEACHING_WINDOW_S) if self.teach else spec)
        if len(pairwise := self._pairwise(info)) > MOST_PAIRWISE:
            raise InputError(
                f"--pairwise names {len(pairwise)} channels of {info.name}, and connectivity can be "
                f"computed between at most {MOST_PAIRWISE}. Name fewer."
            )
        return MonitoringSpec(spec=spec, pairwise=pairwise)

    def applied_to(self, spec: Spec) -> Spec:
        """Return ``spec`` with the window, hop and cleaning that the user gave."""
        window_s = spec.window_s if self.window_s is None else self.window_s
        hop_s = spec.hop_s if self.hop_s is None else self.hop_s
        return replace(
            spec, window_s=window_s, hop_s=hop_s, preprocessing=spec.preprocessing.cleaned(self.clean)
        )

    def _pairwise(self, info: SourceInfo) -> tuple[str, ...]:
        names = info.ch_names
        if self.pairwise == ("all",) or (not self.pairwise and len(names) <= DENSE):
            return names
        if self.pairwise:
            chosen = {_channel(word, info) for word in self.pairwise}
        elif len(chosen := set(TEN_TWENTY) & set(names)) < _FEWEST_SITES:
            chosen = _spread(info)
        return tuple(name for name in names if name in chosen)


def _spread(info: SourceInfo) -> set[str]:
    """Return the channel nearest to each 10-20 site or, where places are not known, as many evenly spaced."""
    places = {c.name: place for c in info.channels if (place := c.position or position(c.name))}
    if len(places) > DENSE:
        nearness = np.array([position(site) for site in TEN_TWENTY]) @ np.array(list(places.values())).T
        return {list(places)[row] for row in nearness.argmax(axis=1)}
    return {info.ch_names[round(at)] for at in np.linspace(0, len(info.channels) - 1, len(TEN_TWENTY))}


def _channel(word: str, info: SourceInfo) -> str:
    if name := channel_named(word, info.channels):
        return name
    listing = rename_sites(", ".join(info.ch_names), own_names(info.channels))
    raise InputError(f"--pairwise names {word}, which {info.name} lacks. Choose from: {listing}.")
