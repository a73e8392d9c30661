"""Write a session's other streams beside a BIDS recording, as physiological recordings."""

import gzip
import io
import json
import re
from functools import cached_property
from pathlib import Path

import numpy as np

from eegwatch.export.streams import kept_streams
from eegwatch.session.reader import Session
from eegwatch.session.stamps import SessionStamps
from eegwatch.session.subjects import SessionSubject
from streamer.montage.description import list_channels
from streamer.readers.xdf.stream import XdfStream

_GAP_S = 0.25
"""Stamps that jump further than this, and further than two samples, show a gap."""
_ROWS = 2**14


class PhysioStreams:
    """The streams that a session kept beside its source."""

    def __init__(self, session: Session) -> None:
        self._session, self._stamps = session, SessionStamps(session)

    def left_out(self) -> list[str]:
        """Return a sentence on each stream that BIDS has no place for."""
        return [
            f"The stream {each.name} is left out, since {reason}. An export to .xdf has it."
            for each in self._streams
            if (reason := _why_left_out(each))
        ]

    def write(self, part: SessionSubject, eeg: Path) -> list[str]:
        """Write each stream's part in the time of the recording ``eeg``, and name those that have none."""
        labels: set[str] = set()
        said = []
        for stream in self._streams:
            if _why_left_out(stream):
                continue
            label = re.sub(r"[^A-Za-z0-9]", "", stream.name) or "stream"
            label += str(stream.number) if label.lower() in labels else ""
            labels.add(label.lower())
            stem = eeg.with_name(f"{eeg.stem.removesuffix('_eeg')}_recording-{label}_physio")
            if not self._write(stream, part, stem):
                said.append(f"The stream {stream.name} sent nothing during {eeg.stem}.")
        return said

    @cached_property
    def _streams(self) -> list[XdfStream]:
        # The markers that were followed are in the recording's events.
        return [each.stream for each in kept_streams(self._session, self._stamps) if not each.is_followed]

    def _write(self, stream: XdfStream, part: SessionSubject, stem: Path) -> bool:
        first, last = part.spans[0], part.spans[-1]
        low = float(self._stamps.of(first.seeks, np.array(first.from_s)))
        high = float(self._stamps.of(last.seeks, np.array(last.to_s)))
        rows = np.flatnonzero((stream.stamps >= low) & (stream.stamps < high))
        if not len(rows):
            return False
        start, stop = int(rows[0]), int(rows[-1]) + 1
        steps_s = np.diff(stream.stamps[start:stop], prepend=stream.stamps[start])
        missing = np.where(
            steps_s > max(_GAP_S, 2 / stream.sfreq), np.rint(steps_s * stream.sfreq) - 1, 0
        ).astype(int)
        blank = "\t".join(["n/a"] * stream.width) + "\n"
        # With no time in it, the same export gives the same bytes.
        packed = gzip.GzipFile(stem.with_name(f"{stem.name}.tsv.gz"), "wb", mtime=0)
        with io.TextIOWrapper(packed, encoding="utf-8", newline="") as table:
            for at in range(start, stop, _ROWS):
                values = stream.samples[at : min(at + _ROWS, stop)].tolist()
                for row, before in zip(values, missing[at - start :], strict=False):
                    table.write(
                        blank * before + "\t".join(f"{v:.15g}" if v == v else "n/a" for v in row) + "\n"
                    )
        listed = list_channels(stream.info, stream.width)
        named = all(listed.labels) and len(set(listed.labels)) == stream.width
        columns = list(listed.labels) if named else [f"channel{n + 1}" for n in range(stream.width)]
        sidecar = {
            "SamplingFrequency": stream.sfreq,
            "StartTime": round(stream.stamps[start] - low, 6),
            "Columns": columns,
        }
        units = {name: {"Units": unit} for name, unit in zip(columns, listed.units, strict=True) if unit}
        stem.with_name(f"{stem.name}.json").write_text(json.dumps(units | sidecar, indent=4) + "\n", "utf-8")
        return True


def _why_left_out(stream: XdfStream) -> str | None:
    if stream.type.lower() == "eeg":
        return "a BIDS recording has one amplifier"
    if stream.format == "string":
        return "it carries text"
    return None if stream.sfreq else "it has no regular rate"
