"""Open what is to be reviewed, and settle what must be computed for it. No kernel is loaded."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

from msgspec.structs import replace

from classifier.messages import DecisionUpdate, Opening, Verdict
from classifier.model.file import load_model
from classifier.model.schema import Model
from classifier.service.judging import opening_of
from eegwatch.live.stage_messages import File, ReviewSettings
from eegwatch.offline.marked_session import current_opening
from eegwatch.offline.sources import (
    chosen_error_rate,
    in_order_of_time,
    model_file,
    open_source,
    session_of,
    was_vouched,
)
from eegwatch.session.reader import Session
from processor.messages import Event, MonitoringSpec
from processor.monitoring.settings import MonitoringSettings
from processor.service.description import describe_source
from processor.service.settings import ProcessorSettings
from streamer.annotations import Moment
from streamer.errors import InputError
from streamer.readers.recording import SignalsRecording
from streamer.readers.summary import stretches
from streamer.source import Recording


class ReviewSource:
    """A recording or session under review, and what must be computed for it.

    A session keeps its verdicts and features, unless others are asked for or marks have taken signal out.
    """

    def __init__(self, file: File, settings: ReviewSettings) -> None:
        self.recording = recording = open_source(file.location, file.overrides)
        if settings.folder and isinstance(recording, SignalsRecording):
            _check_inside(recording, recording.files, settings.folder)
        self.session = session = recording if isinstance(recording, Session) else None
        marked = session_of(recording) or (recording if isinstance(recording, SignalsRecording) else None)
        self.marks_table = table = marked.marks_table if marked else None
        if settings.folder and table and table.path.is_symlink():
            _check_inside(recording, [table.path], settings.folder)
        self.signal = in_order_of_time(recording)
        """In the order of time."""
        self.stretches = stretches(self.signal)
        if not self.stretches:
            raise InputError(f"{file.location} holds no samples, so there is nothing to review.")
        self.start_s = self.stretches[0][0]
        self.end_s = self.stretches[-1][0] + self.stretches[-1][1] / recording.info.sfreq
        self.end = session.annotations.end if session else Moment(0, self.end_s)
        """Where the signal ends as it was played."""
        self._chosen = settings.model.location if settings.model else None
        self._model_file = None if settings.no_model else model_file(self._chosen, recording)
        self.error_rate = chosen_error_rate(settings.error_rate, recording)
        self.has_verdicts = self.has_features = False
        if session and not (
            settings.model
            or settings.no_model
            or settings.error_rate
            or settings.interpolate
            or settings.vouched
        ):
            self.opening, self.has_verdicts = current_opening(session), not session.is_outdated
            own = self.opening.source.monitoring
            as_recorded = settings.monitoring == MonitoringSettings() and not settings.nearby_only
            if own and own.feature_names and as_recorded:
                self.has_features, again = (
                    self.has_verdicts,
                    MonitoringSpec(spec=own.spec, pairwise=own.pairwise),
                )
            else:
                again = settings.monitoring.on(recording.info)
            if not self.has_features:
                self.opening = replace(self.opening, source=replace(self.opening.source, monitoring=again))
        else:
            self.opening = self._describe(settings)

    @cached_property
    def model(self) -> Model | None:
        return load_model(self._model_file) if self._model_file else None

    def judge(self, recording: Recording, *, cached: bool) -> Iterator[Verdict | Event | DecisionUpdate]:
        """Yield what the judging loop makes of the recording under review, or of an excerpt."""
        from eegwatch.offline.prediction import judge_recording

        model = self.model if self.opening.model else None
        return judge_recording(self.opening, model, self.error_rate, recording, cached=cached)

    def _describe(self, settings: ReviewSettings) -> Opening:
        recording, session, model = self.recording, self.session, self.model
        if model:
            model.rule.evidence.limits(self.error_rate)
        wanted = ProcessorSettings(
            spec=model.spec if model else None,
            feature_names=tuple(model.rule.feature_names) if model else (),
            model_optional=settings.model is None,
            monitoring=settings.monitoring,
            interpolate=settings.interpolate or bool(session and session.header.opening.source.interpolated),
            protocol=session.header.opening.source.protocol if session else (),
        )
        # The page shows marked channels anyway, and a notice would move the traces from under the pointer.
        shown = self.marks_table.bads_warning if self.marks_table else None
        info = replace(recording.info, warnings=tuple(w for w in recording.info.warnings if w != shown))
        source = describe_source(wanted, info, session.header.opening.source.replay if session else None)
        vouched = settings.vouched or was_vouched(recording, self._chosen)
        return replace(
            opening_of(None if source.no_model else model, source, vouched=vouched),
            subject=recording.annotations.code,
        )


def _check_inside(recording: Recording, files: Iterable[Path], folder: File) -> None:
    if not all(each.resolve().is_relative_to(folder.location.resolve()) for each in files):
        raise InputError(
            f"{recording.info.name} names a file outside the folder under review. Review it alone."
        )
