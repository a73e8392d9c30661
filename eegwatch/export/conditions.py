"""Cut a subject's recording into its conditions."""

from collections.abc import Sequence

from msgspec.structs import replace

from eegwatch.session.subjects import SessionSubject
from streamer.annotations import SLACK_S
from streamer.conditions import check_conditions_found, marked_spans


def check_conditions(people: Sequence[SessionSubject], names: Sequence[str]) -> None:
    """Refuse a name that is neither a block's nor that of a marker of these subjects."""
    blocks = (block.name for block in people[0].session.header.opening.source.protocol)
    markers = (each.text for person in people for each in person.markers)
    check_conditions_found(names, [*blocks, *markers], "The session")


def conditions(subject: SessionSubject, names: Sequence[str]) -> list[tuple[str, SessionSubject]]:
    """Return each stretch that a marker with one of these texts begins, in the order of time."""
    found = []
    for name, from_s, to_s in marked_spans(subject.markers, names):
        clipped = (replace(s, from_s=max(s.from_s, from_s), to_s=min(s.to_s, to_s)) for s in subject.spans)
        if spans := [span for span in clipped if span.to_s - span.from_s > 1 / subject.info.sfreq - SLACK_S]:
            found.append((name, subject.during(spans)))
    return found
