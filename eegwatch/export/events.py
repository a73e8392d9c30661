"""A session's events as an export has them, and a note on each that could not be kept as it was.

An export of an export has the same events: a marker keeps its text, and no bad stretch is marked twice.
"""

from collections.abc import Callable, Iterator, Sequence

from msgspec.structs import replace

from classifier.cohort.spelling import some
from eegwatch.export.continuous import ContinuousSignal
from eegwatch.session.subjects import SessionPart, SessionSubject
from streamer.annotations import MARKS, SLACK_S, Annotation
from streamer.markers import left_out_warning
from streamer.montage.spelling import own_names, rename_sites
from streamer.readers.bad_stretches import MARKED, bad_markers
from streamer.source import Marker, SourceInfo

_WARNINGS = "warning", "drift"
_SHOWN_CHARACTERS = 40


def placed_events(
    part: SessionPart, signal: ContinuousSignal, *, warnings: bool = True
) -> tuple[list[Marker], list[str]]:
    """Return the events and untrusted stretches in seconds from the first sample, and what is left out.

    ``warnings`` are eegwatch's own. A stretch is cut to the samples. An event beyond them is left out, since
    readers drop it, and at an edge it would tell of something that did not happen there.
    """
    sfreq, length_s = part.info.sfreq, signal.n_samples / part.info.sfreq
    log = [each for each in part.annotations.log if each.kind != "gap"]
    own = [] if warnings else [each for each in log if each.kind in _WARNINGS]
    found = [
        (Marker(each.onset_s, event_text(each, part.info), each.duration_s), each.kind in ("marker", "note"))
        for each in log
        if warnings or each.kind not in _WARNINGS
    ]
    spoilt = list(_bad_stretches(part))
    if isinstance(part, SessionSubject):
        spoilt += [(s.from_s, s.to_s, "BAD_paused") for s in part.annotations.counted() if s.state.paused]
    found += [(Marker(from_s, text, to_s - from_s), False) for from_s, to_s, text in spoilt]
    inside, before, after = [], [], []
    for marker, is_missed in found:
        from_s = marker.onset_s - signal.start_s
        to_s = from_s + marker.duration_s
        if from_s > length_s + SLACK_S:
            after += [marker.text] * is_missed
        # Up to half a sample early, the first sample is still the nearest.
        elif from_s < -0.5 / sfreq and to_s <= SLACK_S:
            before += [marker.text] * is_missed
        else:
            onset_s = min(max(from_s, 0.0), length_s)
            inside.append(Marker(onset_s, marker.text, max(min(to_s, length_s) - onset_s, 0.0)))
    notes = [
        note
        for where, texts in (("before the first", before), ("after the last", after))
        if (note := left_out_warning("The session", texts, f"{where} sample"))
    ]
    if own:
        notes.append(
            f"The events leave out {len(own)} of eegwatch's own warnings, which are not trials. "
            "The session's report lists them."
        )
    return inside, notes


def event_text(event: Annotation, info: SourceInfo) -> str:
    """Return a marker's text as it is, and any other event's after its kind."""
    if event.kind == "marker":
        return event.text
    text = rename_sites(event.text, own_names(info.channels)) if event.kind in MARKS else event.text
    return f"{event.kind} {text}".strip()


def with_texts(
    markers: Sequence[Marker], spell: Callable[[str], str], holder: str
) -> tuple[list[Marker], list[str]]:
    """Return the markers as a format must ``spell`` them, and a sentence if that changes any."""
    spelt = [replace(marker, text=spell(marker.text)) for marker in markers]
    changes = dict.fromkeys(
        f"{_shown(old.text)} is {_shown(new.text)}"
        for old, new in zip(markers, spelt, strict=True)
        if old.text != new.text
    )
    return spelt, [f"{holder} cannot hold every text, so {some(list(changes))}."] if changes else []


def _bad_stretches(part: SessionPart) -> Iterator[tuple[float, float, str]]:
    """Yield the start, the end and a text for each run with a problem, as far as no marker has it already."""
    sample_s, marks = 1 / part.info.sfreq, bad_markers(part.markers)
    for run in (each for each in part.runs if each.problem):
        from_s, to_s, problem = run.t_start, run.t_stop(part.info.sfreq), run.problem or ""
        if not problem.startswith(MARKED):
            yield from_s, to_s, f"BAD_{problem}"
            continue
        # The marker is not this part's if it began in the time of the subject before.
        for mark in marks:
            if mark.onset_s - sample_s <= from_s < mark.onset_s + mark.duration_s:
                from_s = mark.onset_s + mark.duration_s
        if to_s - from_s > 1.5 * sample_s:
            yield from_s, to_s, problem.removeprefix(f"{MARKED} (").removesuffix(")")


def _shown(text: str) -> str:
    return repr(text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}...")
