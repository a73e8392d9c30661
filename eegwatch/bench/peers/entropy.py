"""Sample entropy against antropy, and fuzzy entropy against its definition in SciPy.

EntropyHub is slower, and also works out a dimension that we do not, so its ratio would be unfair.
"""

import numpy as np

from eegwatch.bench.peers.row import Implementations, Row, signal
from processor.features.multiscale.regularity import TOLERANCE, fuzzy_entropy, sample_entropy
from streamer.source import Floats


def _sample() -> Implementations:
    import antropy

    segment = signal(6)
    return Implementations(
        ours=lambda: sample_entropy(segment),
        peer=lambda: [antropy.sample_entropy(channel) for channel in segment],
        tolerance=1e-9,
    )


def _fuzzy() -> Implementations:
    from scipy.spatial.distance import pdist

    def by_definition(channel: Floats) -> float:
        three = np.lib.stride_tricks.sliding_window_view(channel / channel.std(), 3)
        centred = (templates - templates.mean(axis=1, keepdims=True) for templates in (three[:, :2], three))
        of_two, of_three = (np.exp(pdist(each, "chebyshev") ** 2 / -TOLERANCE).sum() for each in centred)
        return float(np.log(of_two / of_three))

    segment = signal(6)
    return Implementations(
        ours=lambda: fuzzy_entropy(segment), peer=lambda: list(map(by_definition, segment)), tolerance=2e-6
    )


ROWS = (
    Row(name="sample_entropy", work="6 s", peer="antropy", prepare=_sample),
    Row(name="fuzzy_entropy", work="6 s", peer="scipy", prepare=_fuzzy),
)
