"""STE against pyinform. Its symbols are made beforehand, while our time includes making them."""

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from eegwatch.bench.peers.row import CH_NAMES, SFREQ, Implementations, Row, signal
from processor.dsp.filters import CausalFilter, butterworth
from processor.dsp.resample import Resampler
from processor.features.family import Layout
from processor.features.ste.entropy import symbolic_transfer_entropy
from processor.features.ste.settings import SteSettings
from streamer.source import Floats, Indices, Signal

_PAIRS = ~np.eye(len(CH_NAMES), dtype=bool)
_TOLERANCE_BITS = 1e-9


def _last_window_by_band(settings: SteSettings, raw: Signal, sfreq: float) -> list[Signal]:
    filters = (CausalFilter(butterworth(band.low_hz, band.high_hz, sfreq)) for band in settings.bands)
    return [band_pass(raw)[:, -round(10 * sfreq) :].copy() for band_pass in filters]


def _symbols(band: Signal, delay: int) -> NDArray[np.int32]:
    triples = np.lib.stride_tricks.sliding_window_view(band, 2 * delay + 1, axis=1)[:, :, ::delay]
    order = triples.argsort(axis=2, kind="stable")
    return np.ascontiguousarray(2 * order[:, :, 0] + (order[:, :, 1] > order[:, :, 2]), dtype=np.int32)


def _lags(band: Signal, max_lag: int) -> Indices:
    centred, length = band - band.mean(axis=1, keepdims=True), band.shape[1]
    products = [centred[:, : length - lag] @ centred[:, lag:].T for lag in range(max_lag + 1)]
    return np.asarray(np.maximum(np.abs(products).argmax(axis=0), 1))


def _pyinform(settings: SteSettings, bands: list[Signal]) -> Callable[[], Floats]:
    from pyinform import conditional_entropy, transfer_entropy

    symbols = [[_symbols(band, delay) for delay in settings.delays] for band in bands]
    pairs = np.argwhere(_PAIRS).tolist()

    def at_delay(rows: NDArray[np.int32], steps: Indices) -> list[float]:
        if settings.step == 1:
            return [transfer_entropy(rows[source], rows[target], k=1) for source, target in pairs]

        # pyinform's transfer entropy knows no other step. This half does not depend on the source.
        @cache
        def alone(target: int, step: int) -> float:
            return float(conditional_entropy(rows[target, :-step], rows[target, step:]))

        def with_source(source: int, target: int, step: int) -> float:
            return float(
                conditional_entropy(6 * rows[target, :-step] + rows[source, :-step], rows[target, step:])
            )

        return [alone(to, steps[of, to]) - with_source(of, to, steps[of, to]) for of, to in pairs]

    def of_band(band: Signal, by_delay: list[NDArray[np.int32]]) -> Floats:
        lags = _lags(band, settings.max_lag) if settings.step == "lag" else None
        found = [
            at_delay(rows, np.full(_PAIRS.shape, delay) if lags is None else lags)
            for delay, rows in zip(settings.delays, by_delay, strict=True)
        ]
        return np.asarray(np.max(found, axis=0))

    return lambda: np.concatenate(list(map(of_band, bands, symbols)))


def _whole_window() -> Implementations:
    settings = SteSettings(step=1)
    bands = _last_window_by_band(settings, signal(10), SFREQ)
    return Implementations(
        ours=lambda: np.concatenate([symbolic_transfer_entropy(band, step=1)[_PAIRS] for band in bands]),
        peer=_pyinform(settings, bands),
        tolerance=_TOLERANCE_BITS,
    )


def _rolling(settings: SteSettings, sfreq: float = SFREQ) -> Implementations:
    blocks = [block.copy() for block in np.split(Resampler(SFREQ, sfreq)(signal(60)), 60, axis=1)]
    layout = Layout(ch_names=CH_NAMES, sfreq=sfreq, window=round(10 * sfreq), hop=round(sfreq))
    family, upcoming = settings.build(layout), itertools.cycle(blocks)

    def advance() -> Floats:
        family.push(next(upcoming))
        return family.values()

    # Several hops past the first window, so that what is compared has come by the rolling path.
    for block in itertools.islice(upcoming, 15):
        family.push(block)
    peer = _pyinform(settings, _last_window_by_band(settings, np.hstack(blocks[:16]), sfreq))
    return Implementations(ours=advance, peer=peer, tolerance=_TOLERANCE_BITS)


def _shipped() -> Implementations:
    from classifier.model.file import load_model

    spec = load_model().spec
    return _rolling(next(family for family in spec.families if isinstance(family, SteSettings)), spec.sfreq)


ROWS = tuple(
    Row(name=name, work=work, peer="pyinform", prepare=prepare)
    for name, work, prepare in (
        ("ste", "10 s, 5 bands, 15 delays, all pairs, step 1", _whole_window),
        ("ste_rolling", "the same, advanced by a 1 s hop", lambda: _rolling(SteSettings(step=1))),
        ("ste_delay_rolling", "a hop, with the delay as step (monitoring)", lambda: _rolling(SteSettings())),
        (
            "ste_lag_rolling",
            "a hop, with the lag as step (Ciprian)",
            lambda: _rolling(SteSettings(step="lag")),
        ),
        ("ste_shipped_rolling", "a hop of the shipped model: 60 Hz, 4 bands, 5 delays", _shipped),
    )
)
