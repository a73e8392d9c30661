"""Text with a row per sample: plain CSV and TSV, and the tables that headsets' programs save."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from streamer.errors import InputError
from streamer.montage import units
from streamer.montage.channels import ROW_NUMBER
from streamer.readers import numerals, stamps
from streamer.readers.joins import with_gaps
from streamer.readers.recording import UNKNOWN_GAP_S, FileTimeline, Signals
from streamer.readers.spool import Spool
from streamer.readers.table.cells import read_cells
from streamer.readers.table.clock import Clock
from streamer.readers.table.columns import SECONDS_PER, Column
from streamer.readers.table.events import TableEvents
from streamer.readers.table.layout import find_layout
from streamer.source import MAX_SFREQ, AuxiliaryChannel, Floats, Overrides

# Stamps further apart than this, in no stated unit, are more likely milliseconds or a count.
_LONGEST_STEP_S = 0.1
# A spreadsheet counts days since 1900. Taken for seconds, they would give a rate that no source has.
_SERIAL_DAYS, _DAY_S = (25_000, 75_000), 86_400


def read(path: Path, overrides: Overrides) -> Signals:
    return _TableSignals(path, overrides)


class _TableSignals(Signals):
    """The columns of a text table, parsed once and then read from a spool."""

    def __init__(self, path: Path, overrides: Overrides) -> None:
        sfreq = overrides.sfreq
        self._path, self._layout = path, find_layout(path)
        self._sfreq = sfreq if sfreq and sfreq > 0 else self._layout.sfreq
        self.labels = [column.label for column in self._layout.channels]
        self.units = [column.unit for column in self._layout.channels]
        self.types = [
            ROW_NUMBER if c.is_index else "" if c.is_signal else "not a signal" for c in self._layout.channels
        ]
        self._samples, self._stamps = Spool(1), Spool(1)
        self._parsed: list[int] = []
        self._clock = Clock()
        self._is_in_days: bool | None = None
        if overrides.channels is None:
            self.warn(self._layout.warning)

    def timeline(self, picks: Sequence[int], auxiliary: Mapping[int, AuxiliaryChannel]) -> FileTimeline:
        """Parse the whole file, so that a bad line is reported before any sample is used."""
        layout = self._layout
        columns = [layout.channels[pick] for pick in picks]
        self._samples, self._stamps = Spool(len(picks) + len(auxiliary)), Spool(1)
        self._parsed = [*picks, *auxiliary]
        events = TableEvents(self._path.name, layout)
        needed = max(column.index for column in (*columns, layout.time) if column) + 1
        used = {needed - 1, *(layout.channels[pick].index for pick in auxiliary)}
        counts, breaks, n_interpolated = Spool(1), set[int](), 0
        for lines, cells in read_cells(self._path, layout, used, needed, self.warn):
            times = self._times(cells, lines)
            is_sample = self._are_samples(cells)
            samples = len(self._samples) + np.cumsum(is_sample) - is_sample
            others = np.flatnonzero(~is_sample).tolist()
            events.add(cells, samples.tolist(), {} if times is None else {row: times[row] for row in others})
            if layout.other_rows == "breaks":
                breaks.update(samples[others].tolist())
            if others:
                lines = list(compress(lines, is_sample))
                cells = [list(compress(column, is_sample.tolist())) for column in cells]
            if times is not None:
                self._stamps.append(times[is_sample])
            if layout.counter:
                counts.append(self._lenient(cells[layout.counter.index], lines))
            if layout.interpolated:
                n_interpolated += int((self._lenient(cells[layout.interpolated.index], lines) > 0).sum())
            values = [numerals.parse(self._path.name, cells[c.index], lines, layout.decimal) for c in columns]
            values += [self._lenient(cells[layout.channels[pick].index], lines) for pick in auxiliary]
            self._samples.append(np.array(values).T)
        timeline = with_gaps(self._timing(layout.time), dict.fromkeys(breaks, UNKNOWN_GAP_S))
        if (skips := _count_skips(counts)) > len(timeline.resumptions):
            self.warn(
                f"The sample counter of {self._path.name} skips ahead in {skips} of its rows, so samples "
                "were lost. Analysis windows may span those places."
            )
        if n_interpolated:
            self.warn(
                f"{n_interpolated} samples of {self._path.name} were lost, and the headset's program "
                "interpolated them. Analysis windows may span those places."
            )
        if timeline.sfreq is None and layout.clock_label and len(self._samples) > 1:
            raise InputError(
                f"{self._path.name} does not say its sampling rate. Give it with --sfreq. The times in its "
                f"column {layout.clock_label} are too far apart, in no known unit, or were rounded when it "
                f"was saved again. {layout.slow_advice}".strip()
            )
        if timeline.sfreq is None or timeline.sfreq <= 0 or not timeline.n_samples:
            return timeline
        markers = events.markers(timeline, lambda n: float(self._stamps[n : n + 1][0, 0]))
        self.warn(*events.warnings)
        return replace(timeline, markers=markers)

    def read(self, picks: Sequence[int], start: int = 0) -> Iterator[Floats]:
        return self._samples.pieces([self._parsed.index(pick) for pick in picks], start)

    def _lenient(self, cells: Sequence[str], lines: Sequence[int]) -> Floats:
        """Parse an auxiliary column, where a cell that is not a number is no reason to refuse the EEG."""
        try:
            return numerals.parse(self._path.name, cells, lines, self._layout.decimal)
        except InputError:
            if len(cells) == 1:
                return np.array([np.nan])
            return np.hstack([self._lenient([cell], [line]) for cell, line in zip(cells, lines, strict=True)])

    def _are_samples(self, cells: Sequence[Sequence[str]]) -> NDArray[np.bool_]:
        """Tell a batch's samples from the rows that some headsets put between them."""
        layout = self._layout
        if layout.other_rows is None:
            return np.ones(len(cells[0]), bool)

        def filled(columns: Iterable[Column]) -> NDArray[np.bool_]:
            rows = zip([""] * len(cells[0]), *(cells[column.index] for column in columns), strict=True)
            return np.array([bool("".join(row).strip()) for row in rows])

        signals = [column for column in layout.channels if column.is_signal]
        # A note may reach into the first channel's column.
        has_values = filled(signals[1:] or signals)
        return has_values | ~filled(layout.markers) if layout.other_rows == "events" else has_values

    def _times(self, columns: Sequence[Sequence[str]], lines: Sequence[int]) -> Floats | None:
        layout = self._layout
        if layout.time is None:
            return None
        cells = columns[layout.time.index]
        if ":" in cells[0]:
            times = np.array([self._clock.seconds(cell) for cell in cells])
        else:
            times = numerals.parse(self._path.name, cells, lines, layout.decimal)
            if self._is_in_days is None:
                is_date = _SERIAL_DAYS[0] < times[0] < _SERIAL_DAYS[1]
                self._is_in_days = bool(is_date and 0 < times[-1] - times[0] < len(times) / MAX_SFREQ)
            times *= _DAY_S if self._is_in_days else 1
        if layout.milliseconds:
            times += self._lenient(columns[layout.milliseconds.index], lines) / 1000
        if not (np.abs(times) < 1e30).all():
            at = int((np.abs(times) < 1e30).argmin())
            raise InputError(
                f"{self._path.name}, line {lines[at]}: {cells[at][:40]!r} is not a time. "
                "Correct it, or remove the time column and give --sfreq."
            )
        return times

    def _timing(self, time: Column | None) -> FileTimeline:
        count, opening = len(self._samples), self._stamps[:10_000][:, 0]
        step = stamps.typical_step(opening)
        if time is None or not step:
            return FileTimeline(self._sfreq, count)
        scale = SECONDS_PER.get(time.unit.lower() or time.label.lower())
        if scale is None:
            # Unix time shows its unit by its size.
            scale = next((unit for unit in (1e-9, 1e-6, 1e-3) if opening[0] * unit > 1e8), 1.0)
            # A unit that is stated and not known, such as "samples", is not seconds.
            is_other = units.is_stated(time.unit) and opening[0] * scale < 1e8 and ":" not in time.unit
            if is_other or step * scale > _LONGEST_STEP_S:
                if not self._sfreq:
                    return FileTimeline(None, count)
                scale = 1 / (step * self._sfreq)
        sfreq, steps_s = self._sfreq, np.diff(opening) * scale
        tick_s = steps_s[steps_s > 0].min()
        if not sfreq and tick_s > 0.99 * _LONGEST_STEP_S and (steps_s == 0).mean() > 0.5:
            if (sfreq := stamps.rate_of_coarse(opening * scale)) is None:
                return FileTimeline(None, count)
            self.warn(
                f"The times in the column {time.label} of {self._path.name} are rounded to {tick_s:.2g} s, "
                f"so its rate of {sfreq:.4g} Hz is an estimate and short gaps do not show. Give the true "
                "rate with --sfreq."
            )
        return stamps.timeline(lambda a, b: (self._stamps[a:b][:, 0] - opening[0]) * scale, count, sfreq)


def _count_skips(counts: Spool) -> int:
    """Count the places where a counter, which may wrap round, rises by more than its usual step."""
    steps = np.diff(counts[:10_000][:, 0])
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0
    if not usual or ((steps == usual) | (steps <= 0)).mean() < 0.8:
        return 0
    pieces = (counts[at : at + 100_001][:, 0] for at in range(0, len(counts), 100_000))
    return sum(int((np.diff(piece) > 1.5 * usual).sum()) for piece in pieces)
