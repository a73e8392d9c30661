"""How long a recording is, where its gaps lie and how much each channel varies."""

import numpy as np
from msgspec import Struct

from streamer.source import Recording


class Summary(Struct, frozen=True, kw_only=True):
    """A recording's length, gaps and amplitudes, as ``eegwatch info`` shows them."""

    duration_s: float
    """Samples over rate, so gaps do not count."""
    n_gaps: int
    gaps_s: float
    std_uv: tuple[float | None, ...]
    """Of each channel's finite samples. None for a channel that has none."""
    problem: str | None
    """The first reason that the reader gave for not trusting some samples."""


def summarise(recording: Recording) -> Summary:
    """Measure a finite recording in one pass and constant memory."""
    sfreq = recording.info.sfreq
    counts, means, squares = np.zeros((3, len(recording.info.channels)))
    n_samples, n_gaps, end_s, problem = 0, 0, 0.0, None
    for block in recording.blocks():
        n_samples += block.data.shape[1]
        n_gaps += block.after_gap
        end_s = block.onset_s + block.data.shape[1] / sfreq
        problem = problem or block.problem
        # Pooling each block's deviations from its own mean stays exact under a large offset.
        finite = np.isfinite(block.data)
        added = finite.sum(axis=1)
        with np.errstate(over="ignore", invalid="ignore"):
            mean = block.data.sum(axis=1, where=finite) / np.maximum(added, 1)
            share = added / np.maximum(counts + added, 1)
            squares += np.square(block.data - mean[:, None]).sum(axis=1, where=finite)
            squares += np.square(mean - means) * counts * share
            means += (mean - means) * share
        counts += added
    stds = np.sqrt(squares / np.maximum(counts, 1))
    return Summary(
        duration_s=n_samples / sfreq,
        n_gaps=n_gaps,
        gaps_s=max(end_s - n_samples / sfreq, 0.0) if n_gaps else 0.0,
        std_uv=tuple(
            float(std) if n and np.isfinite(std) else None for std, n in zip(stds, counts, strict=True)
        ),
        problem=problem,
    )


def stretches(recording: Recording) -> list[tuple[float, int]]:
    """Return the onset in seconds and the number of samples of each part between gaps."""
    # A file or a session knows them without reading a sample.
    if found := list(getattr(recording, "stretches", ())):
        return found
    for block in recording.blocks():
        onset_s, size = (block.onset_s, 0) if block.after_gap or not found else found.pop()
        found.append((onset_s, size + block.data.shape[1]))
    return found
