"""The methods of artifact removal that a recipe or model file can name."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

from processor.artifacts.cleaner import Cleaner
from processor.artifacts.options import AdaptiveIcaOptions, AtarOptions, IcaOptions, WicaOptions
from streamer.source import Channel


class AtarSettings(AtarOptions, frozen=True, kw_only=True, tag="atar"):
    """The method ``atar``."""

    def build(self, channels: Sequence[Channel], sfreq: float) -> Cleaner:
        from processor.artifacts.atar import Atar

        return Atar(self, len(channels), sfreq)


class IcaSettings(IcaOptions, frozen=True, kw_only=True, tag="ica"):
    """The method ``ica``."""

    def build(self, channels: Sequence[Channel], sfreq: float) -> Cleaner:
        from processor.artifacts.ica import Ica

        return Ica(self, tuple(channel.name for channel in channels), sfreq)


class AdaptiveIcaSettings(AdaptiveIcaOptions, frozen=True, kw_only=True, tag="adaptive_ica"):
    """The method ``adaptive_ica``, which ``--clean ica`` uses."""

    def build(self, channels: Sequence[Channel], sfreq: float) -> Cleaner:
        from processor.artifacts.adaptive import AdaptiveIca

        return AdaptiveIca(self, channels, sfreq)


class WicaSettings(WicaOptions, frozen=True, kw_only=True, tag="wica"):
    """The method ``wica``."""

    def build(self, channels: Sequence[Channel], sfreq: float) -> Cleaner:
        from processor.artifacts.wica import Wica

        return Wica(self, len(channels), sfreq)


AnyCleaner: TypeAlias = AtarSettings | IcaSettings | AdaptiveIcaSettings | WicaSettings

CleanMethod: TypeAlias = Literal["ica", "wica", "atar", "reject"]
CLEANERS: dict[CleanMethod, AnyCleaner | None] = {
    "ica": AdaptiveIcaSettings(),
    "wica": WicaSettings(),
    "atar": AtarSettings(relative=True),
    "reject": None,
}
"""What each value of ``--clean`` removes, before the windows that are still spoilt are left out."""
