"""Show a live run in the terminal: JSON lines, or a status line and the decision in words."""

import re
import time
from typing import Self

from rich.live import Live
from rich.text import Text

from classifier.messages import lost_in_words, probability, resembles
from eegwatch import lines
from eegwatch.cli.browser import open_page
from eegwatch.cli.output import COMPILING, messages, print_json, results
from eegwatch.live.pipeline import Listener, SourcePipeline
from processor.quality.share import in_words

_REDRAW_S = 0.25
_LOG_S = 10.0
_USUAL_START_S = 6.0


class Terminal(Listener):
    """Prints a live run's notices, results and status.

    On a terminal the status is redrawn in place. In a log it is a line every ten seconds.
    """

    def __init__(self, *, as_json: bool, browser: bool, show_p: bool = False) -> None:
        self._json, self._browser, self._show_p = as_json, browser, show_p
        in_place = messages.is_terminal and not (as_json and results.is_terminal)
        self._live = (
            Live(console=messages, transient=True, auto_refresh=False, redirect_stdout=False)
            if in_place
            else None
        )
        self._started = time.monotonic()
        self._advised: set[str] = set()
        self._due = self._started + (0 if in_place else _USUAL_START_S)

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def notice(self, text: str) -> None:
        messages.print(text)

    def page(self, url: str) -> None:
        self.notice(f"Dashboard: {url}")
        if self._browser:
            open_page(url)

    def opened(self, room: SourcePipeline) -> None:
        assert room.opening is not None
        source, model = room.opening.source, room.opening.model
        info = source.info
        self.notice(
            f"{info.name}{' (SIMULATED)' if info.simulated else ''}: {len(info.channels)} channels at "
            f"{info.sfreq:g} Hz, {f'model {model.name}' if model else 'no model'}, "
            f"verdicts on {room.processes.addresses['classifier']}"
        )
        if source.teach:
            self.notice(f"Learning to tell {' from '.join(source.teach)}.")
        elif source.no_model:
            self.notice(source.no_model)
        if source.monitoring and len(pairwise := source.monitoring.pairwise) < len(info.channels):
            self.notice(
                f"Pairwise features are between {', '.join(pairwise)}. Choose others with --pairwise."
            )

    def ended(self, summary: lines.SummaryLine, teaching: list[str]) -> None:
        line, recorded = summary, summary.recorded
        if recorded.lost_s:
            self.notice(f"{line.source}: warning: {lost_in_words(recorded.lost_s)}")
        if self._json:
            print_json(line)
            return
        faulty = f"Faulty at some time: {', '.join(line.faulty)}." if line.faulty else "No faulty electrode."
        words = in_words(line.clean_share, line.artifacts)
        clean = f"  The raw signal was {words}.\n" if words else ""
        self._print(
            f"{line.source}{' (SIMULATED)' if line.simulated else ''}: "
            f"{line.usable} of {line.windows} windows usable, "
            f"{line.markers} marker{'s' * (line.markers != 1)}. {faulty}\n{clean}"
            f"  On disk: {recorded.markers:,} marker{'s' * (recorded.markers != 1)} and "
            f"{recorded.samples:,} samples"
            + (f". {lost_in_words(recorded.lost_s)}" if recorded.lost_s else ", with nothing lost.")
            + "".join(f"\n  {each}" for each in teaching)
        )

    def line(self, line: lines.WindowLine | lines.DecisionLine) -> None:
        if self._json:
            print_json(line)
        elif isinstance(line, lines.DecisionLine):
            self._print(lines.in_words(line, self._show_p))

    def _print(self, text: str) -> None:
        if self._live:
            self._live.update("", refresh=True)
        results.print(text, soft_wrap=True)

    def tick(self, rooms: list[SourcePipeline]) -> None:
        for room in rooms:
            self._advise(room)
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + (_REDRAW_S if self._live else _LOG_S)
        status = "\n".join(
            status_line(room, now - self._started, self._show_p) for room in rooms if not room.ended
        )
        if self._live:
            self._live.update(Text(status, no_wrap=True, overflow="ellipsis"), refresh=True)
        elif status:
            messages.print(status)

    def _advise(self, room: SourcePipeline) -> None:
        monitoring = room.opening.source.monitoring if room.opening else None
        advice = [f"{room.name}: {reason}" for reason in (monitoring.left_out if monitoring else ())]
        advice += [COMPILING] if room.status.compiling else []
        advice += [f"Recording to {room.recorder.folder}"] if room.recorder.folder else []
        advice += map(unfollowed_advice, room.status.unfollowed)
        for text in advice:
            if text not in self._advised:
                self._advised.add(text)
                self.notice(text)


def unfollowed_advice(name: str) -> str:
    """Return the advice to follow a marker stream, with an option that can be typed as it stands."""
    typed = name if re.fullmatch(r"[\w.-]+", name, re.ASCII) else f'"{name}"'
    return f"The marker stream {name} is not being followed. To record it, add --markers {typed}"


def status_line(room: SourcePipeline, elapsed_s: float, show_p: bool = False) -> str:
    """Return one source's state, faults and decision so far, on one line."""
    if room.opening is None or room.transcript is None:
        return f"{room.name}: {'starting' if room.processes.player else 'looking for it'}, {elapsed_s:.0f} s."
    minutes, seconds = divmod(int(room.status.t_now), 60)
    parts = [f"{room.name}{' (SIMULATED)' if room.opening.source.info.simulated else ''}"]
    parts += [f"subject {code}"] if (code := room.transcript.annotations.present.code) else []
    held = room.status.player and room.status.player.held
    parts.append(f"{minutes}:{seconds:02} {'held' if held else room.status.state}")
    if room.status.loading:
        parts.append("compiling" if room.status.compiling else "loading")
    verdict, decision = room.verdict, room.transcript.tallies[-1].decision if room.opening.model else None
    if verdict and not verdict.usable:
        parts.append(f"unusable ({verdict.reason})")
    elif verdict and verdict.electrodes:
        parts.append(", ".join(f"{fault.channel} {fault.problem}" for fault in verdict.electrodes))
    if decision and not (decision.shows_p or show_p):
        parts.append(decision.state)
    elif decision and decision.state == "following":
        now = room.transcript.newest.now if room.transcript.newest and decision.windows else None
        parts.append(f"now: {now or ('paused' if decision.paused else 'unclear')} (research only)")
    elif decision and decision.p is not None:
        if (line := room.transcript.newest) and line.p is not None and (show_p or not line.p_withheld):
            parts.append(f"window {probability(line.p)}")
        outcome = resembles(decision.label) if decision.label else decision.state
        parts.append(f"{outcome} {probability(decision.p)} (research only)")
    if verdict and verdict.taught_p is not None:
        parts.append(f"p({room.opening.source.teach[1]}) {probability(verdict.taught_p)}")
    if room.opening.vouched:
        parts.append("vouched for")
    if room.lost:
        parts.append(f"windows lost: {room.lost}")
    return " | ".join(parts)
