"""The artifacts that the page draws, and the share of a subject's signal that is clean."""

from msgspec import Struct

from dashboard.state.room import Room
from processor.quality.share import CleanShare, clean_share
from streamer.annotations import ARTIFACT_NAMES


class ArtifactView(Struct, frozen=True):
    """One artifact, as the page draws it."""

    t: float
    duration_s: float
    name: str
    channel: str


class ArtifactsView(Struct, frozen=True, kw_only=True):
    """The artifacts ``found`` in a span, and the clean share of all of one subject's signal so far."""

    found: list[ArtifactView]
    clean_share: float | None
    text: str


def subject_clean_share(room: Room, turn: int) -> CleanShare:
    """Return the share of a subject's signal that is clean, as far as it has been analysed."""
    assert room.opening is not None
    to_s = room.annotations.end_s if room.has_ended else room.verdict.t_end if room.verdict else 0.0
    # After a seek, signal that was analysed before may lie later in the file.
    to_s = float("inf") if room.annotations.end.seeks else to_s
    return clean_share(room.annotations, len(room.opening.source.info.channels), turn, to_s)


def artifacts_view(room: Room, from_s: float, to_s: float, turn: int | None) -> ArtifactsView | None:
    if room.opening is None:
        return None
    share = subject_clean_share(room, room.annotations.present.turn if turn is None else turn)
    found = [
        ArtifactView(each.onset_s, each.duration_s, ARTIFACT_NAMES[each.text], each.channel)
        for each in room.annotations.artifacts()
        if each.onset_s <= to_s and each.onset_s + each.duration_s >= from_s
    ]
    return ArtifactsView(found=found, clean_share=share.share, text=share.text)
