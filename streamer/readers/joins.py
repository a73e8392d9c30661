"""Put gaps into a timeline, where annotations, tables or stamps say that its samples do not follow on."""

import re
from collections.abc import Mapping

import numpy as np
from msgspec.structs import replace

from streamer.readers.recording import UNKNOWN_GAP_S, FileTimeline
from streamer.source import Marker

JOIN = re.compile(r"New Segment/.*|(Comment/)?(EDGE )?boundary|-99(\.0)?", re.IGNORECASE)
"""How BrainVision, MNE and EEGLAB mark a place where parts were joined. Exports keep the words."""


def marked_joins(timeline: FileTimeline) -> dict[int, float]:
    """Return a gap of unknown length for each sample that follows a join, in a timeline with no gaps."""
    sfreq = timeline.sfreq or 0.0
    # EEGLAB puts a boundary half a sample before the first sample that follows it.
    joins = (round(m.onset_s * sfreq + 0.25) for m in timeline.markers if JOIN.fullmatch(m.text))
    return dict.fromkeys((index for index in joins if index > 1), UNKNOWN_GAP_S)


def with_gaps(timeline: FileTimeline, gaps_s: Mapping[int, float]) -> FileTimeline:
    """Return a timeline that had no gaps with this many seconds missing before each of these samples."""
    sfreq = timeline.sfreq
    inside = sorted(index for index in gaps_s if 0 < index < timeline.n_samples)
    if not inside or not sfreq:
        return timeline
    onsets_s = np.array(inside) / sfreq + np.cumsum([gaps_s[index] for index in inside])
    parted = replace(timeline, resumptions=tuple(zip(inside, onsets_s.tolist(), strict=True)))
    firsts = np.array([marker.onset_s * sfreq for marker in timeline.markers])
    sizes = np.array([marker.duration_s * sfreq for marker in timeline.markers])
    starts_s, lasts_s = parted.times_s(firsts), parted.times_s(firsts + np.maximum(sizes - 1, 0))
    markers = (
        Marker(start_s, marker.text, round(last_s - start_s + min(marker.duration_s, 1 / sfreq), 9))
        for marker, start_s, last_s in zip(timeline.markers, starts_s.tolist(), lasts_s.tolist(), strict=True)
    )
    return replace(parted, markers=tuple(markers))
