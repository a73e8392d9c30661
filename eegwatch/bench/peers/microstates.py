"""Back-fitting beside pycrostates, unsmoothed. Both sides get the same maps and filtered signal."""

import numpy as np

from eegwatch.bench.peers.row import CH_NAMES, SFREQ, Implementations, Row, signal
from processor.features.microstates.backfit import microstate_parameters
from processor.features.microstates.options import STATES
from processor.features.microstates.rolling import band_filter
from processor.features.microstates.settings import MicrostateSettings
from streamer.source import Floats


def _prepare() -> Implementations:
    import mne
    from pycrostates.cluster import ModKMeans

    window = band_filter(MicrostateSettings(), SFREQ)(signal(10))
    window -= window.mean(axis=0)
    raw = mne.io.RawArray(window * 1e-6, mne.create_info(list(CH_NAMES), SFREQ, "eeg"), verbose="error")
    clusters = ModKMeans(len(STATES), n_init=1, random_state=0)
    clusters.fit(raw, verbose="error")
    maps = clusters.cluster_centers_

    # Each side also works out a map correlation, ours at GFP peaks and the peer's at every sample.
    def ours() -> Floats:
        found = microstate_parameters(window, maps, SFREQ)
        return np.concatenate([found.occurrence, found.duration, found.coverage, found.transition.ravel()])

    def peer() -> Floats:
        runs = clusters.predict(
            raw, factor=0, reject_edges=False, reject_by_annotation=False, verbose="error"
        )
        found = runs.compute_parameters()
        keys = [f"{k}_{key}" for key in ("occurrences", "meandurs", "timecov") for k in range(len(STATES))]
        return np.concatenate([[found[key] for key in keys], runs.compute_transition_matrix().ravel()])

    return Implementations(ours=ours, peer=peer, tolerance=1e-9)


ROWS = (Row(name="microstates", work="back-fit and parameters, 10 s", peer="pycrostates", prepare=_prepare),)
