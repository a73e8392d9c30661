"""The rate and the gaps that per-sample time stamps reveal, through jitter and bursts.

A sample's lag is its stamp less its place on a steady clock. Jitter and bursts raise the lag for a moment.
A gap raises even its lowest value for good.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from streamer.readers.joins import with_gaps
from streamer.readers.recording import UNKNOWN_GAP_S, FileTimeline
from streamer.source import Floats

Stamps = Callable[[int, int], Floats]
"""Returns the stamps, in seconds, of the samples from a start to a stop."""

_PIECE = 2**16
_RATE_TOLERANCE = 0.1
# A crystal is off by far less than this.
_CLOCK_TOLERANCE = 0.01
# Stamps that jitter by more than this share of a sample came from a computer's clock, not the amplifier's.
_STEADY = 0.1
# Such a clock can also slip this far with no sample lost.
_STALL_S = 0.1
_STRAY_S = 1.0
# Tables mostly give their times to the millisecond.
_ROUNDING_S = 1e-3
_AMPLIFIER_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 1000, 1024, 2000, 2048]
)


def typical_step(stamps: Floats) -> float:
    """Return the usual distance between consecutive stamps, or 0 if they do not advance."""
    if len(stamps) < 2:
        return 0.0
    steps = np.diff(stamps)
    middle = float(np.median(steps))
    exact = np.abs(steps - middle) < 1e-3 * middle
    # Exact stamps are off the usual step only at gaps, however many. Rounded ones are off all along.
    if exact.mean() > 0.9 and not ((steps > 0) & (steps < 1.9 * middle) & ~exact).any():
        return middle
    reach = min(max(len(stamps) // 5, 1), 500)
    return max(float(np.median(stamps[reach:] - stamps[:-reach])) / reach, 0.0)


def rate_of_coarse(stamps: Floats) -> float | None:
    """Return the rate of samples that share their stamps, from how many there are to each whole tick.

    >>> rate_of_coarse(np.arange(100, 1100) // 256 * 1.0), rate_of_coarse(np.arange(400) // 256 * 1.0)
    (256.0, None)
    """
    ticks = np.flatnonzero(np.diff(stamps) > 0) + 1
    if len(ticks) < 2:
        return None
    spans_s, counts = np.diff(stamps[ticks]), np.diff(ticks)
    is_whole = (spans_s < 1.5 * spans_s.min()) & (counts > 0.8 * np.median(counts))
    if not is_whole.any():
        return None
    return _nominal(counts[is_whole].sum() / spans_s[is_whole].sum(), 1, counts[is_whole].sum())


def without_strays(stamps: Floats) -> Floats:
    """Return stamps in which one that lies far from both its neighbours, or is missing, lies between them.

    >>> without_strays(np.array([1.0, 1.5, 3600, 2.5, 3, np.nan, 4]))
    array([1. , 1.5, 2. , 2.5, 3. , 3.5, 4. ])
    """
    before, own, after = stamps[:-2], stamps[1:-1], stamps[2:]
    with np.errstate(invalid="ignore", over="ignore"):
        reach = 2 * np.abs(after - before) + _STRAY_S
        strays = np.flatnonzero(~(np.abs(own - before) <= reach) & np.isfinite(reach))
    mended = stamps.copy()
    mended[strays + 1] = (before[strays] + after[strays]) / 2
    return mended


def timeline(
    stamps: Stamps, n_samples: int, declared: float | None, breaks: Sequence[int] = ()
) -> FileTimeline:
    """Return the timing of stamped samples. Their rate is ``declared`` if known, and otherwise measured.

    ``breaks`` are samples that follow a gap whatever their stamps say.
    """
    stamps = partial(_mended, stamps)
    opening = stamps(0, min(n_samples, _PIECE))
    step_s = typical_step(opening)
    if not 1e-9 < step_s < 1e9:
        return FileTimeline(declared, n_samples)
    steps = np.diff(opening)
    is_rounded = bool((np.abs(steps / _ROUNDING_S - np.rint(steps / _ROUNDING_S)) < 0.01).all())
    advances = _advances(steps, step_s, declared, _ROUNDING_S if is_rounded else 0)
    places = np.arange(len(opening)) if advances is None else np.concatenate([[0], np.cumsum(advances)])
    if places[-1] >= len(places):
        step_s = float(steps[advances == 1].mean())
    # The rate is needed to find the gaps, and is best measured between them.
    for _ in range(2):
        second = max(2, min(round(1 / step_s), len(opening) // 5))
        lags = (opening - step_s * places)[: len(opening) // second * second]
        jitter_s = float(np.median(np.ptp(lags.reshape(-1, second), axis=1)))
        tolerance_s = max(step_s / 2 + 2 * jitter_s, _STALL_S if jitter_s > _STEADY * step_s else 0)
        if is_rounded and advances is not None and jitter_s < 2 * _ROUNDING_S:
            tolerance_s = max(step_s / 2, 1.2 * _ROUNDING_S if jitter_s > _STEADY * step_s else 0)
        gaps = _gaps(stamps, n_samples, step_s, tolerance_s, reach=2 * second)
        first, stop = max(pairwise([0, *gaps, n_samples]), key=lambda part: part[1] - part[0])
        longest = stamps(first, min(stop, first + _PIECE))
        slope = np.polyfit(np.arange(len(longest)), longest - longest[0], 1)[0] if len(longest) > 1 else 0
        step_s = float(slope) if 1e-9 < slope < 1e9 else step_s
    gaps = dict.fromkeys(breaks, step_s) | gaps
    sfreq = declared or _nominal(1 / step_s, jitter_s / step_s, len(longest))
    problem, warnings = None, list[str]()
    excess, uncertainty = 1 / step_s / sfreq - 1, jitter_s / step_s / len(longest)
    if abs(excess) > _RATE_TOLERANCE + uncertainty:
        problem = (
            f"The source declares {sfreq:g} Hz, but its time stamps show {1 / step_s:.4g} Hz. "
            "Give the true rate with --sfreq. If this is a replay at another speed, give the declared one."
        )
    elif abs(excess) > _CLOCK_TOLERANCE + 2 * uncertainty:
        cause = "Samples may have been lost all along, or the rate" if excess < 0 else "The rate"
        warnings.append(
            f"The time stamps show {1 / step_s:.4g} Hz, not {sfreq:g} Hz. {cause} may be wrong. "
            "Check the amplifier's rate, and give it with --sfreq."
        )
    elif not declared and jitter_s > 2 * _ROUNDING_S and _is_short_of_usual(sfreq, 2 * uncertainty):
        warnings.append(
            f"The time stamps are uneven and show {sfreq:.4g} Hz, a little under a usual rate. Samples may "
            "have been lost all along. Give the true rate with --sfreq."
        )
    return with_gaps(FileTimeline(sfreq, n_samples, problem=problem, warnings=tuple(warnings)), gaps)


def _mended(stamps: Stamps, start: int, stop: int) -> Floats:
    return without_strays(stamps(start, stop))


def _advances(steps: Floats, step_s: float, declared: float | None, rounding_s: float) -> Floats | None:
    """Return how many samples each step spans, lost ones counted, or None if the stamps do not show it.

    They do if they advance by whole samples, and mostly by one. Frequent losses would else pass for jitter.
    """
    least_share = 0.5 if declared else 0.9
    guesses = [(1 / declared if declared else step_s, 0.0)]
    # Losses stretch the typical step, so try the mean of those that span none. In bursts that is far shorter.
    middle = float(np.median(steps))
    single = steps[np.abs(steps - middle) <= max(middle / 2, 1.01 * rounding_s)]
    if len(single) and 0.6 < single.mean() / step_s < 1.05:
        guesses.append((float(single.mean()), 1.05 * rounding_s))
    for sample_s, slack_s in guesses:
        whole = np.where(np.abs(steps - sample_s) < slack_s, 1, np.rint(steps / sample_s))
        is_whole = np.abs(steps - whole * sample_s) < max(sample_s / 4, slack_s)
        is_steady = is_whole.mean() > 0.998 and 0 < whole.min() <= whole.max() < 1e9
        if is_steady and (whole == 1).mean() > least_share:
            return whole
    return None


def _is_short_of_usual(sfreq: float, uncertainty: float) -> bool:
    shortfalls = 1 - sfreq / _AMPLIFIER_RATES
    is_usual = (np.abs(shortfalls) < _CLOCK_TOLERANCE + uncertainty).any()
    return not is_usual and bool(((shortfalls > 0) & (shortfalls < 2 * _RATE_TOLERANCE)).any())


def _gaps(stamps: Stamps, n_samples: int, step_s: float, tolerance_s: float, reach: int) -> dict[int, float]:
    """Return the seconds missing before each sample that follows a gap."""
    gaps: dict[int, float] = {}
    latest = 0
    for start in range(0, n_samples, _PIECE):
        low = max(start - reach, 0)
        piece = stamps(low, min(start + _PIECE + reach, n_samples))
        lags = piece - step_s * np.arange(len(piece))
        for at in (np.flatnonzero(np.abs(np.diff(lags)) > tolerance_s) + 1).tolist():
            if not start <= low + at < start + _PIECE:
                continue
            before, after = lags[max(at - reach, latest - low, 0) : at], lags[at : at + reach]
            missing_s = float(after.min() - before.min())
            # A clock that was set back hides how long the break was.
            set_back = after[0] - before.min() < -tolerance_s and after.max() - before.min() < -tolerance_s
            if missing_s > tolerance_s or set_back:
                latest = low + at
                gaps[latest] = UNKNOWN_GAP_S if set_back else missing_s
    return gaps


def _nominal(measured: float, jitter_samples: float, n_samples: int) -> float:
    """Return the round rate that a measured one stands for."""
    nearest = float(_AMPLIFIER_RATES[np.abs(_AMPLIFIER_RATES - measured).argmin()])
    if jitter_samples > _STEADY and abs(measured / nearest - 1) < 0.01:
        return nearest
    is_whole = abs(measured - round(measured)) < measured * (1e-5 + jitter_samples / n_samples)
    return float(round(measured) if is_whole else f"{measured:.7g}")
