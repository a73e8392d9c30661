"""What the XML of an LSL stream says about its channels, live or in an XDF file."""

import math
import re
from xml.etree.ElementTree import Element

from msgspec import Struct

from streamer.montage.locations import location_fields, stated_places
from streamer.montage.spelling import own_names, rename_sites
from streamer.source import AuxiliaryChannel, Place, SourceInfo

_OTHER_SIGNAL = re.compile(
    r"gaze|eye|pupil|audio|sound|video|mocap|motion|position|orientation|nirs|ppg|gsr|eda\b|resp|temp|acc|gyro"
    r"|imu|magnet|e[ck]g|eog|emg|marker|event|trigger|fft|band|power|psd|spectr|impedance|quality|metric"
    r"|battery|control|focus|heart|probabilit|feature|aux",
    re.IGNORECASE,
)

_COUNTS = re.compile(r"u?int_?\d+|counts?", re.IGNORECASE)


class ChannelList(Struct, frozen=True):
    """What a stream's description says of its channels.

    The first four fields have an entry per channel: "" or a factor of 1 where the stream gives none.
    """

    labels: tuple[str, ...]
    types: tuple[str, ...]
    units: tuple[str, ...]
    factors: tuple[float, ...]
    bads: tuple[int, ...]
    """The channels whose ``status`` is ``bad``."""
    places: dict[str, Place]
    """The positions that the stream gives, by label."""
    own_names: dict[str, str]
    """By label, the newer name by which the source of one of eegwatch's own outlets knows a site."""
    warnings: tuple[str, ...]


def is_other_signal(stream_type: str) -> bool:
    """Tell whether a stream's type says that it is not EEG.

    >>> [is_other_signal(kind) for kind in ("Gaze", "EEG-Quality", "EEG", "signal", "EEG+EOG")]
    [True, True, False, False, False]
    """
    is_mixed = re.search(r"eeg\s*[+,/&]|[+,/&]\s*eeg", stream_type, re.IGNORECASE)
    return not is_mixed and _OTHER_SIGNAL.search(stream_type) is not None


def list_channels(info: Element, count: int) -> ChannelList:
    """Read the ``count`` channels under a stream's ``<info>``. One with no type has the stream's."""
    channels = info.findall("desc/channels/channel") or info.findall("desc/channel")
    warnings = []
    if len(channels) != count:
        if channels:
            warnings.append(
                f"The stream {text(info, 'name')} has {count} channels and describes {len(channels)}, so "
                "their names and units are not used. Give them with --channels and --unit."
            )
        channels = [Element("channel")] * count
    shared_type = text(info, "type") if is_other_signal(text(info, "type")) else ""
    scales = [_unit_and_factor(channel, text(info, "channel_format")) for channel in channels]
    labels = tuple(text(channel, "label") or text(channel, "name") for channel in channels)
    return ChannelList(
        labels=labels,
        types=tuple(text(channel, "type") or shared_type for channel in channels),
        units=tuple(unit for unit, _ in scales),
        factors=tuple(factor for _, factor in scales),
        bads=tuple(index for index, channel in enumerate(channels) if text(channel, "status") == "bad"),
        places=stated_places(labels, channels),
        own_names={text(channel, "label"): own for channel in channels if (own := text(channel, "own_name"))},
        warnings=tuple(warnings),
    )


def channel_fields(info: SourceInfo) -> list[dict[str, str]]:
    """Return what an outlet says of each channel, the EEG first, by the path under its ``<channel>``."""
    described = []
    for channel in info.channels:
        fields = {"label": channel.name, "unit": "microvolts", "type": "EEG"}
        if channel.label:
            fields["source_label"] = channel.label
        if channel.name in info.bads:
            fields["status"] = "bad"
        if own := own_names([channel]):
            fields["own_name"] = rename_sites(channel.name, own)
        described.append(fields | location_fields(channel))
    return described + [auxiliary_fields(channel) for channel in info.auxiliary]


def auxiliary_fields(channel: AuxiliaryChannel) -> dict[str, str]:
    """Describe a channel in words that mne-lsl knows. One empty unit would make it drop every channel's."""
    unit = "microvolts" if channel.unit == "uV" else channel.unit or "none"
    kind = "STIM" if channel.kind == "trigger" else channel.kind.upper()
    return {"label": channel.name, "unit": unit, "type": kind}


def text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _unit_and_factor(channel: Element, channel_format: str) -> tuple[str, float]:
    unit, stated = text(channel, "unit"), text(channel, "scaling_factor")
    is_counts = _COUNTS.fullmatch(unit) is not None
    # BrainAmp's connector states this one on its microvolts too.
    if not stated and (is_counts or channel_format.startswith("int")):
        stated = next((each.text or "" for each in channel if each.tag.lower() == "scalingfactor"), "")
    return "" if is_counts and stated else unit, _factor(stated)


def _factor(stated: str) -> float:
    try:
        factor = float(stated.replace(",", "."))
    except ValueError:
        return 1.0
    return factor if factor and math.isfinite(factor) else 1.0
