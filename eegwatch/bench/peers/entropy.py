"""Sample entropy against antropy, and fuzzy entropy against EntropyHub."""

from eegwatch.bench.peers.row import Contest, Row, signal
from processor.features.multiscale.regularity import fuzzy_entropy, sample_entropy


def _sample() -> Contest:
    import antropy

    segment = signal(6)
    return Contest(
        ours=lambda: sample_entropy(segment),
        peer=lambda: [antropy.sample_entropy(channel) for channel in segment],
        tolerance=1e-9,
    )


def _fuzzy() -> Contest:
    import EntropyHub

    segment = signal(6)
    return Contest(
        ours=lambda: fuzzy_entropy(segment),
        # EntropyHub takes its tolerance in the signal's unit, and returns the entropy for m = 1 and 2.
        peer=lambda: [EntropyHub.FuzzEn(channel / channel.std())[0][-1] for channel in segment],
        tolerance=1e-5,
    )


ROWS = (
    Row(name="sample_entropy", work="6 s", peer="antropy", prepare=_sample),
    Row(name="fuzzy_entropy", work="6 s", peer="EntropyHub", prepare=_fuzzy),
)
