"""Which of an XDF file's streams is the EEG. One is taken unasked only if it is the only candidate."""

import re
from itertools import pairwise

from streamer.errors import InputError
from streamer.montage.channels import identify
from streamer.montage.description import is_other_signal, list_channels
from streamer.montage.positions import SITES
from streamer.readers.xdf.stream import XdfStream
from streamer.source import Overrides


def choose(
    name: str, streams: list[XdfStream], overrides: Overrides, damage: str | None
) -> tuple[list[XdfStream], list[str]]:
    """Return the EEG stream, or the parts of one that was restarted, and warnings about the choice.

    Streams are parts of one if they have the same name, source id, host, rate, format and channels, and do
    not overlap in time. They are joined in the order of time, with a gap between each and the next.
    """
    numeric = [stream for stream in streams if stream.format != "string"]
    if overrides.stream is not None:
        candidates = _named(name, numeric, overrides.stream)
    else:
        candidates = _candidates(numeric, overrides)
    filled = [stream for stream in candidates if len(stream.stamps)]
    if not filled:
        raise InputError(_why_none(name, numeric, candidates, damage))
    chosen = filled
    for prefer in (
        lambda stream: stream.sfreq > 0,
        lambda stream: stream.width == len(overrides.channels or ()),
        lambda stream: stream.sfreq == overrides.sfreq,
    ):
        chosen = list(filter(prefer, chosen)) or chosen
    chosen.sort(key=lambda stream: stream.stamps[0])
    if not all(_continues(first, second) for first, second in pairwise(chosen)):
        raise InputError(
            f"{name} has several streams that may be the EEG, and they may be different people's. "
            f"{_listing(filled)}. Choose one with --stream, by its number, name or source id."
        )
    remarks = []
    listed = list_channels(chosen[0].info, chosen[0].width)
    is_told = (
        overrides.stream
        or overrides.channels
        or re.search("e[ex]g", chosen[0].type + "".join(listed.types), re.I)
    )
    if not is_told and not any(channel.name in SITES for channel in identify(listed.labels).values()):
        remarks.append(
            f"No stream of {name} says that it is EEG. {chosen[0].name}, of type "
            f"{chosen[0].type or '(none)'}, is read as if it were."
        )
    if len(chosen) > 1:
        remarks.append(
            f"{name} holds the stream {chosen[0].name} in {len(chosen)} parts, as after a restart, and "
            f"they are read as one recording. {_listing(chosen)}. If the person changed, read each with "
            "--stream NUMBER."
        )
    rivals = [s for s in numeric if s in candidates or (overrides.stream is None and _looks_like_eeg(s))]
    if others := [stream for stream in rivals if stream not in chosen and stream.sfreq]:
        remarks.append(
            f"The stream {chosen[0].name} of {name} is read, but others may be EEG too. {_listing(others)}. "
            "Choose one with --stream."
            + " A stream of 0 s is empty."
            * any(not len(stream.stamps) for stream in others)
        )
    return chosen, remarks


def _candidates(streams: list[XdfStream], overrides: Overrides) -> list[XdfStream]:
    """Return the streams of type EEG or, failing those, of no telling type. Empty ones count."""
    typed = [stream for stream in streams if stream.type.lower() in ("eeg", "exg")]
    if typed:
        return [stream for stream in typed if _has_eeg(stream)] or typed
    unsaid = [stream for stream in streams if _has_eeg(stream) or not is_other_signal(stream.type)]
    # Naming a stream's channels says that they are EEG.
    return unsaid or [stream for stream in streams if stream.width == len(overrides.channels or ())]


def _has_eeg(stream: XdfStream) -> bool:
    listed = list_channels(stream.info, stream.width)
    return bool(identify(listed.labels, listed.types))


def _looks_like_eeg(stream: XdfStream) -> bool:
    """Tell whether a stream that is not of type EEG may be an amplifier's all the same."""
    listed = list_channels(stream.info, stream.width)
    channels = identify(listed.labels, listed.types).values()
    is_said = re.search("signal|e[ex]g", stream.type + "".join(listed.types), re.I)
    has_sites = any(channel.name in SITES for channel in channels)
    return has_sites or bool(channels and is_said)


def _named(name: str, streams: list[XdfStream], wanted: str) -> list[XdfStream]:
    found = [stream for stream in streams if wanted == str(stream.number)]
    found = found or [stream for stream in streams if wanted in (stream.name, stream.source_id)]
    if not found:
        raise InputError(f"{name} has no stream {wanted} with numeric samples. {_listing(streams)}.")
    return [stream for stream in found if stream.type.lower() == "eeg"] or found


def _continues(first: XdfStream, second: XdfStream) -> bool:
    """Tell whether one device on one machine sent both, the second only after the first had ended."""
    first_is, second_is = (
        (s.name, s.source_id, s.hostname, s.sfreq, s.format, list_channels(s.info, s.width))
        for s in (first, second)
    )
    return bool(first.source_id and first_is == second_is and first.stamps[-1] < second.stamps[0])


def _why_none(name: str, numeric: list[XdfStream], candidates: list[XdfStream], damage: str | None) -> str:
    if damage:
        return f"{name} is cut short or damaged before its first EEG sample. Copy or record it again."
    if candidates:
        return (
            f"{name} has no EEG samples: its stream {candidates[0].name} is empty. Check that the amplifier "
            "was sending, and that the file is not cut short."
        )
    if numeric:
        kinds = ", ".join(f"{stream.name} ({stream.type})" for stream in numeric)
        maybe_cut = "" if all(stream.is_closed for stream in numeric) else ", and may be cut short"
        return (
            f"{name} has no EEG stream{maybe_cut}. It has: {kinds}. If one is EEG, name its channels with "
            "--channels."
        )
    return f"{name} has no stream with numeric samples. It may be cut short. Check what was recorded."


def _listing(streams: list[XdfStream]) -> str:
    return "Stream " + "; stream ".join(map(str, streams)) if streams else "It has none"
