"""Causal, anti-aliased conversion between any two sampling rates."""

import math
from fractions import Fraction
from functools import cache
from typing import Literal

import numpy as np

from processor.jit import kernel
from streamer.source import Floats, Signal

# A Kaiser-windowed sinc, flat to 0.42 of the lower rate and 70 dB down from its Nyquist frequency.
# Its shape in hertz does not depend on the higher rate, so amplifiers of different rates look alike.
_CUTOFF = 0.46
_HALF_WIDTH = 27
_KAISER_BETA = 6.76
_MAX_PHASES = 4096
_MAX_TABLE = 2**22
# The minimum-phase filter is designed once, on a grid this much finer than the lower rate. These numbers
# define it, so models depend on them.
_OVERSAMPLING = 64
_DESIGN_FFT = 2**16
_DESIGN_FLOOR = 1e-6


class Resampler:
    """Resample (channels, samples) blocks as one continuous signal.

    ``phase`` chooses between two filters of the same magnitude. "linear" delays all frequencies alike.
    "minimum" has the least delay that a causal filter can have, which grows towards the edge of the band.

    >>> Resampler(500.0, 128.0)(np.ones((1, 500))).shape
    (1, 128)
    >>> [round(Resampler(250.0, 60.0, phase).delay_s(10.0), 2) for phase in ("linear", "minimum")]
    [0.45, 0.04]
    """

    def __init__(
        self, from_sfreq: float, to_sfreq: float, phase: Literal["linear", "minimum"] = "linear"
    ) -> None:
        self._step = Fraction(from_sfreq / to_sfreq).limit_denominator(10**6)
        self._lower = min(from_sfreq, to_sfreq)
        self._minimum = phase == "minimum" and self._step != 1
        self._taps = _phase_table(from_sfreq / self._lower, self._step.denominator, minimum=self._minimum)
        self.reset()

    def delay_s(self, freq_hz: float) -> float:
        """Return how long a rhythm at ``freq_hz`` is delayed: the filter's group delay."""
        if not self._minimum:
            return 0.0 if self._step == 1 else _HALF_WIDTH / self._lower
        age, response = _minimum_phase_response()
        turned = response * np.exp(-2j * np.pi * age * min(freq_hz / self._lower, _CUTOFF))
        return float(((age * turned).sum() / turned.sum()).real) / self._lower

    def reset(self) -> None:
        self._held: Signal | None = None
        self._n_in = self._n_out = 0

    def needed(self, n_out: int) -> int:
        """Return how many samples must go in for ``n_out`` to have come out."""
        return -(-n_out * self._step.numerator // self._step.denominator)

    def __call__(self, block: Signal) -> Signal:
        if self._step == 1 or not block.shape[1]:
            return block
        keep = self._taps.shape[1] + math.ceil(self._step) + 1
        if self._held is None:
            self._held = np.repeat(block[:, :1], keep, axis=1)
        samples = np.concatenate([self._held, block], axis=1)
        numerator, denominator = self._step.as_integer_ratio()
        start = self._n_out * numerator - (self._n_in - keep) * denominator
        self._n_in += block.shape[1]
        out = np.empty((len(block), self._n_in * denominator // numerator - self._n_out))
        _convolve(np.ascontiguousarray(samples), self._taps, start, numerator, denominator, out)
        self._n_out += out.shape[1]
        self._held = samples[:, -keep:]
        return out


def _phase_table(stretch: float, phases: int, *, minimum: bool) -> Floats:
    """Return taps, oldest sample first, for each fractional position between two input samples."""
    length = math.ceil(2 * _HALF_WIDTH * stretch) + 1
    phases = max(1, min(phases, _MAX_PHASES, _MAX_TABLE // length))
    age = np.arange(length)[::-1] + np.arange(phases)[:, None] / phases
    if minimum:
        taps = np.interp(age / stretch, *_minimum_phase_response(), right=0.0)
    else:
        taps = _windowed_sinc(age, stretch)
    return np.ascontiguousarray(taps / taps.sum(axis=1, keepdims=True))


def _windowed_sinc(age: Floats, stretch: float) -> Floats:
    """Return the linear-phase response at ``age`` samples. ``stretch`` make one of the lower rate."""
    half = _HALF_WIDTH * stretch
    offset = age - half
    inside = np.clip(1 - (offset / half) ** 2, 0, None)
    return np.sinc(2 * _CUTOFF * offset / stretch) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)


@cache
def _minimum_phase_response() -> tuple[Floats, Floats]:
    """Return ages, in samples of the lower rate, and the minimum-phase response at each.

    This is the cepstral method (Oppenheim and Schafer). SciPy has it too, but a model's features must not
    depend on the floor and transform length that one of its releases picks.
    """
    steps = np.arange(2 * _HALF_WIDTH * _OVERSAMPLING + 1.0)
    magnitude = np.abs(np.fft.rfft(_windowed_sinc(steps, _OVERSAMPLING), _DESIGN_FFT))
    cepstrum = np.fft.irfft(np.log(np.hypot(magnitude / magnitude[0], _DESIGN_FLOOR)))
    cepstrum[1 : _DESIGN_FFT // 2] *= 2
    cepstrum[_DESIGN_FFT // 2 + 1 :] = 0
    return steps / _OVERSAMPLING, np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[: len(steps)]


@kernel(fastmath={"reassoc", "contract"})
def _convolve(samples: Signal, taps: Floats, start: int, step: int, denominator: int, out: Signal) -> None:
    phases, length = taps.shape
    for n in range(out.shape[1]):
        position = start + n * step
        end = position // denominator + 1
        weights = taps[position % denominator * phases // denominator]
        for c in range(out.shape[0]):
            recent = samples[c, end - length : end]
            total = 0.0
            for k in range(length):
                total += weights[k] * recent[k]
            out[c, n] = total
