"""Which of a source's other channels are shown and recorded beside the EEG."""

import re

from streamer.montage.channels import identify, is_between_ears
from streamer.source import AuxiliaryKind

SPARE_INPUT = re.compile(r"(ttl|digital|mkr|marks?|sync)[\W_]*(in|input|channel)?[\W_]*\d*", re.I)
"""The label of an input that may carry codes, often beside a source's main trigger channel."""

_KINDS: dict[AuxiliaryKind, re.Pattern[str]] = {
    "eog": re.compile(r"eog|(?<![a-z])([lr]oc|[hv]eo[lru]?)(?![a-z])", re.I),
    "ecg": re.compile(r"e[ck]g", re.I),
    "emg": re.compile(r"emg|(?<![a-z])chin(?![a-z])", re.I),
    "trigger": re.compile(
        rf"trigger|(?<![a-z])(status|sti|stim|trg|trigs?|markers?|events?)(?![a-z])|^din ?\d*$"
        rf"|^\s*{SPARE_INPUT.pattern}\s*$",
        re.I,
    ),
}
# Types that leave it to the label to say what a channel is.
_VAGUE = {"", "eeg", "exg", "signal", "unknown", "misc", "aux", "bio", "other", "digital"}


def auxiliary_kind(label: str, stated_type: str = "", unit: str = "") -> AuxiliaryKind | None:
    """Return what a channel records, by its type or else its label or unit. None if it is none of these.

    >>> auxiliary_kind("VEOGu"), auxiliary_kind("F7", "EOG"), auxiliary_kind("Status"), auxiliary_kind("Cz")
    ('eog', 'eog', 'trigger', None)
    """
    is_vague = stated_type.strip().lower() in _VAGUE
    if is_vague and unit.strip().lower() in ("code", "codes"):
        return "trigger"
    if is_vague and any(is_between_ears(channel.name) for channel in identify([label]).values()):
        return "misc"
    text = label if is_vague else stated_type
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(text)), None)
