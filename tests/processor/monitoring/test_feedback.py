"""The quick band powers of ``--feedback``."""

from concurrent.futures import Future
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import periodogram

from processor.messages import FeedbackPowers, Frame
from processor.monitoring.feedback import FeedbackMeter
from processor.monitoring.feedback_bands import feedback_on
from processor.monitoring.settings import MonitoringSettings
from processor.service.analysis import Analysis
from processor.service.description import describe_source
from processor.service.electrode_reporter import ElectrodeReporter
from processor.service.loader import EngineLoader
from processor.service.settings import ProcessorSettings
from streamer.annotations import Annotation, Annotations
from streamer.errors import InputError
from streamer.source import Block
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate

DATA = simulate(12)
INFO = ArrayRecording(DATA, SFREQ, CH_NAMES).info
O1 = CH_NAMES.index("O1")


def columns(sent):
    return np.array([each.t_end for each in sent]), np.array([each.values for each in sent])


def measured(signal, sfreq, *texts):
    info = ArrayRecording(signal[None], sfreq, ["O1"]).info
    return columns(
        FeedbackMeter(feedback_on(texts, info), info, Annotations()).push(Block(signal[None], 0.0))
    )


def live(blocks, *marks):
    """Return what the processor sends while no engine has loaded."""
    source = describe_source(ProcessorSettings(spec=None, feedback=("alpha:O1,O2",)), INFO, None)
    annotations, sent = Annotations(marks), []
    loader = SimpleNamespace(reporter=Future(), engines=[Future()])
    loader.reporter.set_result(ElectrodeReporter(CH_NAMES, INFO, annotations))
    analysis = Analysis(source, loader, sent.append, 0, FeedbackMeter(source.feedback, INFO, annotations))
    for block in blocks:
        analysis.put(block)
        while analysis.busy:
            analysis.advance(everything=True)
    assert analysis.loading
    return columns([each for each in sent if isinstance(each, FeedbackPowers)])


@pytest.mark.parametrize("sfreq", [128, 250, 499.7, 2048])
def test_a_sine_has_its_power_in_its_band_and_reaches_half_of_it_in_half_a_window(sfreq):
    t = np.arange(round(4 * sfreq)) / sfreq
    signal = 30_000 + 200 * t + 20 * np.sin(2 * np.pi * 10.5 * t) * (t >= 2)
    t_end, values = measured(signal, sfreq, "alpha:O1", "beta:O1", "theta:O1")
    assert np.diff(t_end) == pytest.approx(0.05, abs=0.004)
    assert values[t_end >= 2.76, 0] == pytest.approx(20**2 / 2, rel=0.01)
    assert values[t_end >= 2.76, 1:].max() < 1
    assert values[t_end <= 2].max() < 1e-6
    assert 2.37 < t_end[np.argmax(values[:, 0] >= 100)] < 2.46


def test_it_is_the_area_under_scipys_periodogram():
    t_end, values = measured(DATA[O1], SFREQ, "alpha:O1", "17.3-24:O1")
    windows = np.array([DATA[O1, end - 96 : end] for end in np.round(t_end * SFREQ).astype(int)])
    hz, density = periodogram(windows, SFREQ, "hann", nfft=100 * SFREQ, detrend="linear")
    for found, (low, high) in zip(values.T, [(800, 1300), (1730, 2400)], strict=True):
        assert found == pytest.approx(np.trapezoid(density[:, low : high + 1], hz[low : high + 1]), rel=0.03)


def test_any_chunking_gives_the_same_bits_with_faults_too():
    data = DATA.copy()
    data[O1, 5 * SFREQ : 7 * SFREQ] *= 30
    whole = live([Block(data, 0.0)])
    assert 0 < np.isnan(whole[1]).mean() < 0.3
    for cuts in range(0, 1540, 5), [0, 1, 2, 95, 96, 97, 700, 703, 1536]:
        t_end, values = live(Block(data[:, a:b], a / SFREQ) for a, b in pairwise([*cuts, 1536]) if a < b)
        assert (t_end.tolist(), values.tobytes()) == (whole[0].tolist(), whole[1].tobytes())


def test_it_goes_ahead_of_an_engine_that_has_a_backlog():
    settings = ProcessorSettings(
        spec=None, feedback=("alpha:O1",), monitoring=MonitoringSettings(window_s=5, families=("covariance",))
    )
    source, annotations, sent = describe_source(settings, INFO, None), Annotations(), []
    loader = EngineLoader(source, settings, annotations, None)
    loader.engines[0].result()
    analysis = Analysis(source, loader, sent.append, 0, FeedbackMeter(source.feedback, INFO, annotations))
    for piece in Block(DATA, 0.0).pieces(1.0, SFREQ):
        analysis.put(piece)
    while analysis.behind_s:
        analysis.advance(everything=True)
    kinds = [type(each) for each in sent if isinstance(each, Frame | FeedbackPowers)]
    assert kinds == [FeedbackPowers] * 241 + [Frame] * 8


def test_no_window_spans_a_gap():
    after = Block(DATA[:, 400:], 20.0, after_gap=True)
    (t_end, values), alone = live([Block(DATA[:, :400], 0.0), after]), live([after])
    assert t_end[t_end > 400 / SFREQ][0] == 20.75
    np.testing.assert_array_equal(values[t_end > 20], alone[1])


@pytest.mark.parametrize(
    ("fault", "within_s"), [("missing", 0.01), ("flat", 0.15), ("noisy", 0.5), ("marked", 0.01)]
)
def test_a_bad_electrode_is_nan_while_it_is_bad_and_moves_no_other(fault, within_s):
    data, marks, span = DATA.copy(), [], np.s_[O1, 5 * SFREQ : 7 * SFREQ]
    if fault == "marked":
        marks = [Annotation("mark_bad", 5.0, "O1"), Annotation("mark_good", 7.0, "O1")]
    else:
        data[span] *= {"missing": np.nan, "flat": 0, "noisy": 30}[fault]
    (t_end, values), (_, sound) = live([Block(data, 0.0)], *marks), live([Block(DATA, 0.0)])
    assert np.isnan(values[(t_end >= 5 + within_s) & (t_end < 7.7), 0]).all()
    clear = (t_end <= 5) | (t_end > 9.5)
    assert np.isfinite(sound).all()
    np.testing.assert_array_equal(values[clear], sound[clear])
    np.testing.assert_array_equal(values[:, 1], sound[:, 1])


def test_bands_and_sites_may_be_spelt_either_way():
    chosen = feedback_on(["Alpha: t7, O1", "alpha:T3", "8.0-12:o1"], INFO).channels
    assert [(each.band, each.channel) for each in chosen] == [
        ("alpha", "T3"),
        ("alpha", "O1"),
        ("8-12", "O1"),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("alpha", "lacks a channel"),
        ("alpha:O1,", "lacks a channel"),
        ("mu:C3", "names no band. Give one of delta"),
        ("12-8:O1", "lower edge first"),
        ("0-4:O1", "at least 1 Hz"),
        ("60-70:O1", "below 64 Hz"),
        ("alpha:Oz", "names Oz, which array lacks. Choose from: F7"),
    ],
)
def test_a_bad_option_is_explained(text, cause):
    with pytest.raises(InputError, match=cause):
        feedback_on([text], INFO)
