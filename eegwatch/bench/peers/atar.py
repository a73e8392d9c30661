"""ATAR against spkit."""

from eegwatch.bench.peers.row import SFREQ, Implementations, Row, signal
from processor.artifacts.atar import atar
from processor.artifacts.packets import FRAME


def _prepare() -> Implementations:
    import spkit

    window = signal(10)
    # spkit fades out the samples after the last whole hop, for want of one more frame.
    whole = window.shape[1] - window.shape[1] % (FRAME // 2)
    return Implementations(
        ours=lambda: atar(window, SFREQ)[:, :whole],
        peer=lambda: spkit.eeg.ATAR(window.T).T[:, :whole],
        tolerance=1e-8,
    )


ROWS = (Row(name="atar", work="10 s, soft thresholds", peer="spkit", prepare=_prepare),)
