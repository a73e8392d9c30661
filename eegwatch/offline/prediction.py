"""The live analysis without the streaming: the same engine and judge, as fast as they go."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from classifier.cohort.cache import cached_frames
from classifier.messages import DecisionUpdate, Opening, Verdict
from classifier.model.file import load_model
from classifier.model.schema import Model
from classifier.service.judging import JudgingLoop, opening_of
from eegwatch.lines import DecisionLine, ErrorLine, Transcript, WindowLine
from eegwatch.offline.sources import chosen_error_rate, model_file, open_source, session_of, was_vouched
from eegwatch.session.reader import Session
from eegwatch.session.subjects import subjects
from processor.conditioning.channel_match import channels_to_interpolate
from processor.engine import feature_names
from processor.messages import Event, Frame, MonitoringSpec, Source, Status
from processor.monitoring.band_powers import FAMILY, BandPowerPicker
from processor.offline import analyse
from streamer.annotations import CONTROLS, SLACK_S, Annotation, Moment
from streamer.errors import InputError, printable
from streamer.protocol import Takes
from streamer.readers.excerpt import Excerpt
from streamer.source import Overrides, Recording


class Prediction(Struct, frozen=True, kw_only=True):
    """The options of ``predict``, and the analysis with them. What is None is a session's or the default."""

    model: Path | None = None
    error_rate: float | None = None
    interpolate: bool = False
    vouched: bool = False
    overrides: Overrides = Overrides()
    checked: bool = True
    """Whether window lines name the faults and artifacts of every electrode. No decision depends on it."""

    def lines(
        self, recording: Recording, path: Path | None = None, *, cached: bool = False
    ) -> Iterator[WindowLine | DecisionLine]:
        """Yield a line per window, and a decision after each subject. A session's controls are obeyed."""
        model, session = _load(model_file(self.model, recording)), session_of(recording)
        interpolate = self.interpolate or bool(session and session.header.opening.source.interpolated)
        interpolated = (
            channels_to_interpolate(model.spec, recording.info, interpolate=True) if interpolate else ()
        )
        source = Source(info=recording.info, spec=model.spec, feature_names=(), interpolated=interpolated)
        vouched = self.vouched or was_vouched(recording, self.model)
        opening = replace(opening_of(model, source, vouched=vouched), subject=recording.annotations.code)
        if isinstance(recording, Session):
            opening = replace(opening, source=replace(source, replay=recording.header.opening.source.replay))
        people = subjects(recording) if isinstance(recording, Session) else []
        trained_on = {person.turn for person in people if model.trained_on(person.info)}
        takes = Takes(e.annotation for e in recording.events) if isinstance(recording, Session) else None
        markers = (
            Annotation("marker", each.onset_s, each.text, each.duration_s) for each in recording.markers
        )
        log = recording.annotations.log if takes else [*recording.annotations.log, *markers]
        transcript = Transcript(opening, printable(path) if path else None, takes, log=log)
        error_rate = chosen_error_rate(self.error_rate, recording)
        for message in judge_recording(
            opening, model, error_rate, recording, cached=cached, checked=self.checked
        ):
            known = opening.in_training_set or transcript.annotations.present.turn in trained_on
            transcript.opening = replace(opening, in_training_set=known)
            if line := transcript.take(message):
                yield line
        yield from filter(None, [transcript.conclusion()])

    def follows(self, recording: Recording) -> bool:
        """Tell whether the model for this recording is one of conditions."""
        return _load(model_file(self.model, recording)).rule.following is not None

    def one_of_many(self, path: Path) -> list[WindowLine | DecisionLine | ErrorLine]:
        """Return a file's lines, or what is wrong with it."""
        try:
            return list(self.lines(open_source(path, self.overrides), path, cached=True))
        except InputError as error:
            return [ErrorLine(source=printable(path.name), path=printable(path), reason=str(error))]


def judge_recording(
    opening: Opening,
    model: Model | None,
    error_rate: float,
    recording: Recording,
    *,
    cached: bool,
    checked: bool = True,
) -> Iterator[Verdict | Event | DecisionUpdate]:
    """Yield what the judging loop sends for a whole recording, as it would have live."""
    source, sent = opening.source, list[Verdict | Event | DecisionUpdate]()
    loop = JudgingLoop(opening, model, error_rate, sent.append, watch_drift=False)
    loop.settle(wait=True)
    for event, due in _events(recording, source):
        loop.take_event(event, due)
    # Whether a window is usable does not depend on the families.
    # An excerpt lacks the blocks that were learnt before it.
    teacher, powers = None if isinstance(recording, Excerpt) else loop.teacher, None
    bare = replace(
        source.spec, families=tuple(f for f in source.spec.families if teacher and f.name == FAMILY)
    )
    features = source.spec if model else MonitoringSpec(spec=bare, pairwise=())
    if teacher:
        powers = BandPowerPicker(feature_names(bare))
        for each in recording.annotations.log:
            if each.kind in ("marker", "note"):
                teacher.add(each)
    compute = cached_frames if cached else analyse
    frames: Iterable[Frame] = compute(
        features, recording, interpolate=bool(source.interpolated), checked=checked
    )
    for frame in map(powers.added_to, frames) if powers else frames:
        loop.take_frame(frame if model else frame.without_values())
        yield from sent
        sent.clear()
    loop.take_status(Status(state="ended"))
    yield from sent


def _events(recording: Recording, source: Source) -> Iterator[tuple[Event, Moment]]:
    """Yield the gaps and controls, each with the moment at which it is obeyed.

    On the windows that a session recorded, that is before the window that its control came before live.
    """
    ends: dict[int, Moment] = {}
    if isinstance(recording, Session) and recording.header.opening.source.spec.layout == source.spec.layout:
        wanted = {event.window for event in recording.events if event.kind in CONTROLS}
        verdicts = recording.verdicts() if wanted else ()
        ends = {
            each.index: Moment(each.seeks, each.t_end - 2 * SLACK_S)
            for each in verdicts
            if each.index in wanted
        }
    for each in recording.annotations.log:
        if each.kind == "gap" or each.kind in CONTROLS:
            yield Event.of(each), min(each.moment, ends.get(each.window or 0, each.moment))


def _load(path: Path) -> Model:
    return _load_version(path, path.stat().st_mtime_ns) if path.is_file() else load_model(path)


@lru_cache(maxsize=1)
def _load_version(path: Path, _modified: int) -> Model:
    return load_model(path)
