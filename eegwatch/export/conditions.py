"""Cut a subject's recording into its conditions."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from classifier.cohort.spelling import some
from eegwatch.session.subjects import SessionSubject
from streamer.annotations import SLACK_S
from streamer.errors import InputError


def check_conditions(people: Sequence[SessionSubject], names: Sequence[str]) -> None:
    """Refuse a name that is neither a block's nor that of a marker of these subjects."""
    blocks = (block.name for block in people[0].session.header.opening.source.protocol)
    markers = (each.text for person in people for each in person.annotations.log if each.kind == "marker")
    texts = list(dict.fromkeys([*blocks, *markers]))
    if absent := [name for name in names if name not in texts]:
        found = f"Its markers are {some(texts, limit=20)}." if texts else "It has no markers."
        raise InputError(f"The session has no block or marker named {', '.join(absent)}. {found}")


def conditions(subject: SessionSubject, names: Sequence[str]) -> list[tuple[str, SessionSubject]]:
    """Return each stretch that a marker with one of these texts begins, in the order of time.

    A marker with no duration runs to the next one that is named.
    """
    markers = [each for each in subject.annotations.log if each.kind == "marker" and each.text in names]
    found = []
    for marker, next_s in zip(markers, [*(each.onset_s for each in markers[1:]), math.inf], strict=False):
        to_s = marker.onset_s + marker.duration_s if marker.duration_s else next_s
        clipped = (
            replace(s, from_s=max(s.from_s, marker.onset_s), to_s=min(s.to_s, to_s)) for s in subject.spans
        )
        if spans := [span for span in clipped if span.to_s - span.from_s > 1 / subject.info.sfreq - SLACK_S]:
            found.append((marker.text, subject.during(spans)))
    return found
