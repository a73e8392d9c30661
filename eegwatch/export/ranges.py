"""Choose the range that each channel's 16 or 24 bits span, so that a glitch does not coarsen the rest."""

import warnings
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np
from msgspec import Struct

from eegwatch.export.codes import CodeRange
from eegwatch.export.continuous import ContinuousSignal
from streamer.source import Floats

COARSE_UV = 1.0
"""Outliers are cut off where keeping them would make a step larger than this."""

_SAMPLED = 4096
_LARGEST = 1e30
_FIELD = 8


class Ranges(Struct, frozen=True):
    """Each channel's physical limits as an EDF header spells them, and what they cost."""

    lows: tuple[str, ...]
    highs: tuple[str, ...]
    codes: dict[int, CodeRange]
    """Those of the trigger channels, by row."""
    notes: tuple[str, ...]


def choose_ranges(signal: ContinuousSignal, bits: int) -> Ranges:
    """Return ranges that span each channel's samples, less any extreme outliers. A trigger's step is 1."""
    steps = 2**bits - 1
    bulk_low, bulk_high = _usual_range(signal)
    reach = np.maximum(4 * (bulk_high - bulk_low), steps * COARSE_UV / 2)
    triggers = np.array(
        [False] * len(signal.info.channels) + [other.kind == "trigger" for other in signal.info.auxiliary]
    )
    reach[triggers] = np.inf
    lows, highs = np.full(len(reach), np.inf), np.full(len(reach), -np.inf)
    outliers = np.zeros(len(reach), int)
    for piece in signal.recorded():
        finite = np.isfinite(piece)
        kept = finite & (piece >= (bulk_low - reach)[:, None]) & (piece <= (bulk_high + reach)[:, None])
        lows = np.minimum(lows, piece.min(axis=1, where=kept, initial=np.inf))
        highs = np.maximum(highs, piece.max(axis=1, where=kept, initial=-np.inf))
        outliers += (finite & ~kept).sum(axis=1)
    empty = lows > highs
    lows[empty] = highs[empty] = 0.0
    codes = {
        row: CodeRange(signal.names[row], lows[row], highs[row], bits)
        for row in np.flatnonzero(triggers).tolist()
    }
    coarse = ~triggers & (highs - lows > steps * np.maximum(COARSE_UV, (bulk_high - bulk_low) / 1000))
    highs = np.maximum(highs, lows + 1e-6 * np.maximum(np.abs(lows), 1e3))
    for row, each in codes.items():
        lows[row], highs[row] = each.low, each.low + steps
    advice = " A .bdf file has room for 256 times as much." if bits < 24 else ""
    notes = []
    for row, name in enumerate(signal.names):
        if count := int(outliers[row]):
            notes.append(
                f"{name}: {count} sample{'s' * (count != 1)} far outside the rest would have lowered its "
                f"resolution, so the channel was cut off at {lows[row]:.6g} and {highs[row]:.6g}.{advice}"
            )
        if coarse[row]:
            step = (highs[row] - lows[row]) / steps
            notes.append(f"{name} has so wide a range that it is stored in steps of {step:.3g}.{advice}")
    return Ranges(
        tuple(_header_number(low, ROUND_FLOOR) for low in lows),
        tuple(_header_number(high, ROUND_CEILING) for high in highs),
        codes,
        tuple(notes),
    )


def _usual_range(signal: ContinuousSignal) -> tuple[Floats, Floats]:
    """Return the limits of the middle 80% of each channel, from samples spread over the recording."""
    stride, seen, sampled = max(1, (signal.info.n_samples or 0) // _SAMPLED), 0, []
    for piece in signal.recorded():
        sampled.append(piece[:, -seen % stride :: stride].copy())
        seen += piece.shape[1]
    values = np.hstack(sampled)
    values[~(np.abs(values) < _LARGEST)] = np.nan
    # NumPy warns of a channel that has no sample at all.
    with warnings.catch_warnings(action="ignore"):
        low, high = np.nan_to_num(np.nanquantile(values, [0.1, 0.9], axis=1))
    return low, high


def _header_number(value: float, rounding: str) -> str:
    """Write a number in a header's eight characters, rounded in one direction.

    >>> _header_number(-1234.56789, ROUND_FLOOR), _header_number(1.23456e12, ROUND_CEILING)
    ('-1234.57', '1.24e+12')
    >>> _header_number(1e-9, ROUND_CEILING)
    '0.000001'
    """
    exact = Decimal(value)
    if abs(value) < 10**_FIELD:
        for places in range(_FIELD - 2, -1, -1):
            if len(text := f"{exact.quantize(Decimal(10) ** -places, rounding):f}") <= _FIELD:
                return text
    return f"{Context(prec=2 if value < 0 else 3, rounding=rounding).plus(exact):e}"
