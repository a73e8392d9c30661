"""GPDC and dDTF beside scot. Both sides work out the same 125 frequencies, about 1 Hz apart."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import scipy

from eegwatch.bench.peers.row import CH_NAMES, SFREQ, Implementations, Row, signal
from processor.features.family import Band, Layout
from processor.features.mvar.measures import connectivity
from processor.features.mvar.model import fit_mvar
from processor.features.mvar.options import BANDS
from processor.features.mvar.rolling import band_frequencies
from processor.features.mvar.settings import MvarSettings
from streamer.source import Floats, Signal

_BINS = 125
# scot's bins divide the rate by 2 * bins - 1. Told that this is the rate, our 1 Hz steps fall on them.
_BIN_RATE = 2.0 * _BINS - 1
_SETTINGS = MvarSettings(bands=(*BANDS, Band("all", 0, _BINS - 1)), measures=("gpdc", "ddtf"))
# scot fits no intercept, which moves its results by up to 3e-5.
_TOLERANCE = 5e-5


@contextmanager
def numpy_aliases_on_scipy() -> Iterator[None]:
    """Lend ``scipy`` the NumPy functions that it once had and scot still calls."""
    missing = [name for name in ("cov", "shape", "zeros") if not hasattr(scipy, name)]
    for name in missing:
        setattr(scipy, name, getattr(np, name))
    try:
        yield
    finally:
        for name in missing:
            delattr(scipy, name)


def _scot(window: Signal) -> Floats:
    """Return (measure, source, target, frequency)."""
    from scot import Connectivity
    from scot.var import VAR

    with numpy_aliases_on_scipy():
        model = VAR(_SETTINGS.order).fit(window)
    spectra = Connectivity(model.coef, model.rescov, _BINS)
    return np.stack([spectra.GPDC(), spectra.dDTF() / _BINS]).transpose(0, 2, 1, 3)


def _whole_window() -> Implementations:
    window = signal(60)

    def ours() -> list[Floats]:
        model = fit_mvar(window, _SETTINGS.order)
        return list(connectivity(model, np.arange(_BINS), _BIN_RATE, _SETTINGS.measures).values())

    return Implementations(ours=ours, peer=lambda: _scot(window), tolerance=_TOLERANCE)


def _rolling() -> Implementations:
    blocks = [block.copy() for block in np.split(signal(120), 120, axis=1)]
    layout = Layout(ch_names=CH_NAMES, sfreq=_BIN_RATE, window=round(60 * SFREQ), hop=round(SFREQ))
    family, upcoming = _SETTINGS.build(layout), itertools.cycle(blocks)
    for block in itertools.islice(upcoming, 65):
        family.push(block)
    window = np.hstack(blocks[6:66])
    pairs = ~np.eye(len(CH_NAMES), dtype=bool)
    bins = [band_frequencies(band).astype(int) for band in _SETTINGS.bands]

    def advance() -> Floats:
        family.push(next(upcoming))
        return family.values()

    def peer() -> Floats:
        return np.concatenate(
            [measure[:, band].mean(axis=1) for measure in _scot(window)[:, pairs] for band in bins]
        )

    return Implementations(ours=advance, peer=peer, tolerance=_TOLERANCE)


ROWS = (
    Row(name="mvar", work="GPDC and dDTF, 60 s", peer="scot", prepare=_whole_window),
    Row(name="mvar_rolling", work="GPDC and dDTF, advanced by a 1 s hop", peer="scot", prepare=_rolling),
)
