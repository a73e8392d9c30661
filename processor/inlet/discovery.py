"""Find LSL streams and learn what they carry. Call ``streamer.lsl.settings.configure`` first."""

from typing import Any

import pylsl
from msgspec import Struct
from msgspec.structs import replace

from processor.inlet.query import StreamQuery
from streamer.errors import InputError
from streamer.lsl import metadata
from streamer.montage.scale import rate_warning
from streamer.montage.selection import select_channels
from streamer.readers.recording import bad_channel_warning, check_channel_count, check_rate
from streamer.source import Overrides, SourceInfo

SEARCH_S = 1.0
"""liblsl asks known peers half a second into a search, so a shorter one can miss a second match."""
CONNECT_S = 5.0
_MOST_LISTED = 10

NETWORK_ADVICE = (
    "A stream on another machine needs --lan, and a firewall that allows UDP 16571 and TCP and UDP "
    "16572-16604. If the network blocks multicast, make that machine a known peer: KnownPeers in lsl_api.cfg."
)


class StreamLayout(Struct, frozen=True):
    """A stream's channels: their columns, and each one's microvolts per unit if it is known."""

    info: SourceInfo
    columns: tuple[int, ...]
    scales: tuple[float | None, ...]
    replay: metadata.Replay | None
    auxiliary_columns: tuple[int, ...] = ()
    auxiliary_scales: tuple[float | None, ...] = ()
    factors: dict[int, float] = {}
    """The stated scaling factors, by column."""


def visible_streams(wait_s: float = SEARCH_S) -> list[Any]:
    """Return every visible stream, as pylsl's ``StreamInfo``."""
    return sorted(pylsl.resolve_streams(wait_s), key=lambda stream: (stream.name(), stream.source_id()))


def by_source_id(source_id: str, wait_s: float = SEARCH_S) -> Any | None:
    """Return the stream with a source id that eegwatch made up, as soon as it answers."""
    return next(iter(pylsl.resolve_byprop("source_id", source_id, timeout=wait_s)), None)


def choose(streams: list[Any], query: StreamQuery) -> Any | None:
    """Return the one stream that matches, or None. Several are refused: they may be different people."""
    found = [stream for stream in streams if _matches(stream, query)]
    # A headband's motion and pulse may share its EEG's name and source id.
    found = [stream for stream in found if stream.type().lower() == "eeg"] or found
    if len(found) > 1:
        ids_differ = len({stream.source_id() for stream in found} - {""}) == len(found)
        listing = "; ".join(
            f"{stream.name()} ({stream.type()}) on {stream.hostname()}, "
            f"source id {stream.source_id() or '(none)'}" + ("" if ids_differ else f", uid {stream.uid()}")
            for stream in found
        )
        by = "" if ids_differ else ", which also takes a uid"
        raise InputError(f"There is more than one {query}: {listing}. Choose one with --source-id{by}.")
    return found[0] if found else None


def advice_on_absence(streams: list[Any], query: StreamQuery) -> str:
    """Say what to try when none of the visible ``streams`` is the one that was asked for."""
    names = list(dict.fromkeys(each.source_id() if query.source_id else each.name() for each in streams))
    names, wanted = list(filter(None, names)), query.source_id or query.name or ""
    if alike := [name for name in names if name != wanted and name.casefold() == wanted.casefold()]:
        return f"Did you mean {alike[0]}? Capital and small letters must match."
    if not names:
        return f"`eegwatch streams` lists those that are visible. {NETWORK_ADVICE}"
    listed = ", ".join(names[:_MOST_LISTED]) + " and more" * (len(names) > _MOST_LISTED)
    return f"The visible {'source ids' if query.source_id else 'streams'} are: {listed}. {NETWORK_ADVICE}"


def describe(inlet: Any, overrides: Overrides) -> StreamLayout:
    """Read a stream's description through an inlet. Raise InputError for what the user must supply."""
    stream = metadata.parse(inlet.info(CONNECT_S).as_xml())
    name = f"The stream {stream.name}"
    if stream.channel_format == "string":
        raise InputError(f"{name} carries text, not samples. `eegwatch streams` lists the EEG streams.")
    check_channel_count(name, len(stream.labels))
    sfreq = check_rate(name, (stream.sfreq or None) if overrides.sfreq is None else overrides.sfreq)
    chosen = select_channels(
        name,
        stream.labels,
        stream.types,
        stream.units,
        overrides,
        stream.places,
        live=True,
        replayed=bool(stream.replay),
    )
    replay = stream.replay
    bads = tuple(channel.name for column, channel in chosen.eeg.items() if column in stream.bads)
    found = bad_channel_warning(stream.name, bads), rate_warning(name, sfreq), *chosen.warnings
    triggers = [column for column, channel in chosen.auxiliary.items() if channel.kind == "trigger"]
    info = SourceInfo(
        name=replay.name if replay else stream.name,
        sfreq=sfreq,
        channels=tuple(
            replace(c, given=c.given or stream.own_names.get(c.label)) for c in chosen.eeg.values()
        ),
        simulated=stream.simulated,
        fingerprint=replay.fingerprint if replay else None,
        auxiliary=tuple(chosen.auxiliary.values()),
        bads=bads,
        # A replay's description has its recording's warnings already.
        warnings=(*stream.warnings, *filter(None, () if replay else found)),
        unused=(*(replay.unused if replay else ()), *chosen.unused),
    )
    return StreamLayout(
        info,
        tuple(chosen.eeg),
        tuple(chosen.scales[column] for column in chosen.eeg),
        replay,
        tuple(chosen.auxiliary),
        tuple(chosen.scales[column] for column in chosen.auxiliary),
        {column: factor for column, factor in enumerate(stream.factors) if column not in triggers},
    )


def _matches(stream: Any, query: StreamQuery) -> bool:
    if query.source_id and query.source_id not in (stream.source_id(), stream.uid()):
        return False
    if query.name:
        return query.name in (stream.name(), stream.source_id())
    return bool(query.source_id) or stream.type().lower() == "eeg"
