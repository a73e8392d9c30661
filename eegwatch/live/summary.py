"""Count what a live run has seen of one source."""

from collections.abc import Sequence
from pathlib import Path

from classifier.messages import Opening, Verdict, lost_in_words
from classifier.teaching.record import TeachingRecord
from eegwatch.lines import RecordedCounts, SummaryLine
from processor.messages import Event
from processor.quality.share import CleanShare
from streamer.annotations import Annotations, Turn


class RunSummary:
    """The counts and warnings of one source, for the summary at the end of a run."""

    def __init__(self) -> None:
        self._windows = self._usable = 0
        self._markers = Annotations()
        self._faulty: set[str] = set()
        self._warnings: dict[str, None] = {}
        self.teaching: TeachingRecord | None = None

    def add(self, message: Verdict | Event) -> None:
        if isinstance(message, Verdict):
            self._windows += 1
            self._usable += message.usable
            self._faulty.update(fault.channel for fault in message.electrodes)
        elif message.kind == "marker":
            self._markers.add(message.annotation)
        elif message.kind == "warning":
            self.warn(message.text)

    def warn(self, text: str) -> None:
        self._warnings[text] = None

    def teaching_lines(self, turns: Sequence[Turn]) -> list[str]:
        """Return each subject's teaching in words. One with no code goes by number, as in the report."""
        if not (record := self.teaching):
            return []
        seen = [turn for turn in turns if record.windows(turn.number)] or turns[-1:]
        lines = []
        for number, turn in enumerate(seen, 1):
            who = f", subject {turn.code or number}" if turn.code or len(seen) > 1 else ""
            lines.append(f"Teaching{who}: {record.outcome(turn.number)}")
        return lines

    def line(
        self, opening: Opening, folder: Path | None, recorded: RecordedCounts, clean: CleanShare | None
    ) -> SummaryLine:
        info = opening.source.info
        lost = [lost_in_words(recorded.lost_s)] if recorded.lost_s else []
        untaught = self.teaching.warnings() if self.teaching else []
        return SummaryLine(
            source=info.name,
            path=str(folder) if folder else None,
            windows=self._windows,
            usable=self._usable,
            markers=len(self._markers.flattened().log),
            faulty=tuple(name for name in info.ch_names if name in self._faulty),
            model=opening.model.name if opening.model else None,
            simulated=info.simulated,
            warnings=tuple(dict.fromkeys([*info.warnings, *self._warnings, *lost, *untaught])),
            recorded=recorded,
            artifacts=clean.artifacts if clean else {},
            clean_share=clean.share if clean else None,
            taught=self.teaching.last_score() if self.teaching else None,
        )
