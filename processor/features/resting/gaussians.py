"""Find the peaks of a flattened log spectrum, and fit a Gaussian to each.

A peak is a row of centre, height and standard deviation.
"""

import math

import numpy as np

from processor.dsp import work_arrays
from processor.jit import kernel, subroutine
from streamer.source import Floats

CENTRE, HEIGHT, SD = range(3)
MOST_PEAKS = 6
LOWEST_HEIGHT = 0.1
NARROWEST_SD_HZ, WIDEST_SD_HZ = 0.5, 4.0

_THRESHOLD_SD = 2.0
_OVERLAP_SD = 0.75
_MOST_SHIFT_SD = 3.0
_MOST_STEPS = 60
_TOLERANCE = 1e-5


@kernel()
def fit_peaks(freqs: Floats, flat: Floats, curves: Floats, summits: Floats) -> None:
    """Fill in the sum of each spectrum's Gaussians, and the frequency and height of that curve's summits.

    ``summits`` is (spectra, MOST_PEAKS, 2), and starts as zeros.
    """
    peaks = work_arrays.zeros((MOST_PEAKS, 3), np.float64)
    for row in range(len(flat)):
        count = _drop_doubtful(freqs, peaks, _guess(freqs, flat[row], peaks))
        _refine(freqs, flat[row], peaks.reshape(-1), 3 * count, curves[row])
        for k in range(count):
            summits[row, k, CENTRE], summits[row, k, HEIGHT] = _climb(peaks, count, peaks[k, CENTRE])


@subroutine()
def _climb(peaks: Floats, count: int, hz: float) -> tuple[float, float]:
    """Return the summit above ``hz``. Two Gaussians often share one rhythm, and neither is at its top."""
    height = 0.0
    for _ in range(10 * _MOST_STEPS):
        height, pull, weight = 0.0, 0.0, 1e-30
        for k in range(count):
            bell = peaks[k, HEIGHT] * math.exp(-0.5 * ((hz - peaks[k, CENTRE]) / peaks[k, SD]) ** 2)
            height += bell
            pull += bell * (peaks[k, CENTRE] - hz) / peaks[k, SD] ** 2
            weight += bell / peaks[k, SD] ** 2
        hz += pull / weight
        if abs(pull) < _TOLERANCE * weight:
            break
    return hz, height


@subroutine(allocates=True)
def _guess(freqs: Floats, flat: Floats, peaks: Floats) -> int:
    """Take the highest point for a peak and subtract it, until what is left could be noise."""
    left, n = flat.copy(), len(freqs)
    for count in range(MOST_PEAKS):
        top, total, squares = 0, 0.0, 0.0
        for i in range(n):
            top = i if left[i] > left[top] else top
            total += left[i]
            squares += left[i] ** 2
        height = left[top]
        if height <= LOWEST_HEIGHT or height**2 <= _THRESHOLD_SD**2 * (squares / n - (total / n) ** 2):
            return count
        # The nearer half height tells the width, since the other side may run into a neighbour.
        reach = 1
        while reach < n and not (
            (top - reach > 0 and left[top - reach] <= height / 2)
            or (top + reach < n and left[top + reach] <= height / 2)
        ):
            reach += 1
        sd = reach * (freqs[1] - freqs[0]) / math.sqrt(2 * math.log(2))
        sd = sd if NARROWEST_SD_HZ <= sd <= WIDEST_SD_HZ else NARROWEST_SD_HZ
        peaks[count, CENTRE], peaks[count, HEIGHT], peaks[count, SD] = freqs[top], height, sd
        for i in range(n):
            left[i] -= height * math.exp(-0.5 * ((freqs[i] - freqs[top]) / sd) ** 2)
    return MOST_PEAKS


@subroutine()
def _drop_doubtful(freqs: Floats, peaks: Floats, count: int) -> int:
    """Drop the guesses at the spectrum's ends, and those that overlap an earlier and so higher one."""
    kept = 0
    for k in range(count):
        centre, height, sd = peaks[k, CENTRE], peaks[k, HEIGHT], peaks[k, SD]
        apart = min(centre - freqs[0], freqs[-1] - centre) > sd
        for other in range(kept):
            apart &= abs(centre - peaks[other, CENTRE]) >= _OVERLAP_SD * (sd + peaks[other, SD])
        if apart:
            peaks[kept, CENTRE], peaks[kept, HEIGHT], peaks[kept, SD] = centre, height, sd
            kept += 1
    return kept


@subroutine(allocates=True)
def _refine(freqs: Floats, flat: Floats, values: Floats, m: int, curve: Floats) -> None:
    """Fit the first ``m`` of the peaks' ``values`` together, by Levenberg-Marquardt within bounds."""
    n, work = len(freqs), work_arrays.zeros((4, m), np.float64)
    low, high, trial, step = work[0], work[1], work[2], work[3]
    for k in range(0, m, 3):
        shift = _MOST_SHIFT_SD * values[k + SD]
        low[k], high[k] = max(values[k] - shift, freqs[0]), min(values[k] + shift, freqs[-1])
        high[k + HEIGHT], low[k + SD], high[k + SD] = np.inf, NARROWEST_SD_HZ, WIDEST_SD_HZ
    slopes, system = work_arrays.zeros((m, n), np.float64), work_arrays.zeros((m, m + 1), np.float64)
    cost, damping = _evaluate(freqs, flat, values, curve, slopes), 0.1
    for _ in range(_MOST_STEPS):
        for a in range(m):
            pull = 0.0
            for i in range(n):
                pull += slopes[a, i] * (flat[i] - curve[i])
            for b in range(a, m):
                system[a, b] = _dot(slopes[a], slopes[b])
            # A value that presses on its bound is held there.
            held = values[a] <= low[a] if pull < 0 else values[a] >= high[a]
            system[a, a] = 1e30 if held else system[a, a] * (1 + damping) + damping * 0.1
            system[a, m] = pull
        _solve(system, step)
        for a in range(m):
            trial[a] = min(max(values[a] + step[a], low[a]), high[a])
        gain = cost - _evaluate(freqs, flat, trial, curve, slopes)
        if gain < 0:
            damping *= 8
            _evaluate(freqs, flat, values, curve, slopes)
            continue
        for a in range(m):
            values[a] = trial[a]
        cost, damping = cost - gain, max(damping / 3, 1e-6)
        if gain <= _TOLERANCE * cost:
            return


@subroutine()
def _evaluate(freqs: Floats, flat: Floats, values: Floats, curve: Floats, slopes: Floats) -> float:
    """Fill in the sum of the peaks and its derivatives, and return the squared error."""
    cost = 0.0
    for i in range(len(freqs)):
        total = 0.0
        for k in range(0, len(slopes), 3):
            z = (freqs[i] - values[k]) / values[k + SD]
            bell = math.exp(-0.5 * z * z) if abs(z) < 7 else 0.0
            total += values[k + HEIGHT] * bell
            slopes[k + HEIGHT, i] = bell
            slopes[k, i] = values[k + HEIGHT] * bell * z / values[k + SD]
            slopes[k + SD, i] = slopes[k, i] * z
        curve[i] = total
        cost += (flat[i] - total) ** 2
    return cost


@subroutine(fastmath={"reassoc"})
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@subroutine()
def _solve(system: Floats, solution: Floats) -> None:
    """Solve a positive definite system, given as its upper triangle with the right side as a last column."""
    m = len(solution)
    for a in range(m):
        for b in range(a + 1, m):
            factor = system[a, b] / system[a, a]
            for c in range(b, m + 1):
                system[b, c] -= factor * system[a, c]
    for a in range(m - 1, -1, -1):
        rest = system[a, m]
        for b in range(a + 1, m):
            rest -= system[a, b] * solution[b]
        solution[a] = rest / system[a, a]
