"""Runs the engine, or only its preprocessing, over a whole recording."""

import math
from collections.abc import Iterator

import numpy as np

from processor.compilers import compiled_in_parallel
from processor.conditioning.chain import Conditioner
from processor.dsp.blas import one_blas_thread
from processor.engine import Engine
from processor.messages import Frame, MonitoringSpec
from processor.quality.check import ElectrodeCheck
from processor.quality.faults import SPOILING
from processor.spec import Spec
from streamer.readers.bad_stretches import marked_blocks
from streamer.source import Recording, Signal

_PIECE_S, _PIECE_VALUES = 30.0, 2**20
"""A recording is pushed in pieces of at most so many seconds, which give at most about so many values."""


def frames_from(engine: Engine, recording: Recording, *, checked: bool = False) -> Iterator[Frame]:
    """Yield every frame of a recording. With ``checked`` they have the faults of all its electrodes."""
    check = ElectrodeCheck(recording.info, recording.annotations) if checked or engine.leaves_out else None
    n_hops = math.ceil(_PIECE_VALUES / max(len(engine.extractor.names), 1))
    piece_s = min(_PIECE_S, n_hops * engine.spec.hop_s)
    with compiled_in_parallel(engine.spec):
        for block in marked_blocks(recording):
            for piece in block.pieces(piece_s, recording.info.sfreq):
                with one_blas_thread():
                    frames = engine.push(piece, check.push(piece) if check else None)
                yield from frames
        with one_blas_thread():
            frames = engine.finish()
        yield from frames


def analyse(
    features: Spec | MonitoringSpec, recording: Recording, *, interpolate: bool = False, checked: bool = False
) -> Iterator[Frame]:
    """Yield every frame of a recording, from an engine of its own."""
    engine = Engine(features, recording.info, recording.annotations, interpolate=interpolate)
    return frames_from(engine, recording, checked=checked)


def preprocess(
    spec: Spec, recording: Recording, *, interpolate: bool = False, leave_out: bool = False
) -> Signal:
    """Return the whole recording as the families see it, with gaps closed.

    With ``leave_out``, a channel is NaN in each second in which it is bad.
    """
    conditioner, parts = Conditioner(spec, recording.info, interpolate=interpolate), []
    check = ElectrodeCheck(recording.info, recording.annotations) if leave_out else None
    for block in recording.blocks():
        if block.after_gap:
            parts.append(conditioner.flush())
        for piece in block.pieces(1.0, recording.info.sfreq) if check else [block]:
            faults = [fault for state in (check.push(piece) if check else ()) for fault in state.faults]
            bad = [
                fault.channel
                for fault in faults
                if fault.problem in SPOILING
                and fault.channel in spec.channels
                and fault.channel not in conditioner.interpolated
            ]
            parts.append(conditioner(piece.data[conditioner.picks], bad))
            if bad:
                parts[-1] = np.where(
                    np.isin(spec.channels, conditioner.spoilt_by(bad))[:, None], np.nan, parts[-1]
                )
    return np.hstack([*parts, conditioner.flush()])
