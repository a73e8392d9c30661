from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from processor.features.covariance.settings import CovarianceSettings
from processor.messages import Fault, Frame, MontageFeatures, Source
from processor.monitoring.settings import MonitoringSettings
from processor.offline import analyse
from processor.service.analysis import Analysis
from processor.service.description import describe_source
from processor.service.loader import EngineLoader
from processor.service.settings import ProcessorSettings
from processor.spec import Spec
from streamer.annotations import Annotation, Annotations
from streamer.source import Block
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate

DATA = simulate(20)
RECORDING = ArrayRecording(DATA, SFREQ, CH_NAMES)
SPEC = Spec(channels=CH_NAMES[:4], sfreq=SFREQ, families=(CovarianceSettings(),))


@pytest.mark.parametrize("spec", [SPEC, None])
def test_kernels_that_load_late_lose_no_window_and_a_mark_holds_from_its_own_time(spec):
    own = MonitoringSettings(families=("covariance",))
    settings = ProcessorSettings(spec=spec, monitoring=own)
    source, sent = describe_source(settings, RECORDING.info, None), []
    loaded = EngineLoader(source, settings, Annotations([Annotation("mark_bad", 15.0, "O2")]), None)
    late = SimpleNamespace(reporter=Future(), engines=[Future() for _ in loaded.engines])
    parts = zip([late.reporter, *late.engines], [loaded.reporter, *loaded.engines], strict=True)
    analysis = Analysis(source, late, sent.append, 0)
    ready_at = dict(zip((12, 14, 17) if spec else (12, 17), parts, strict=True))
    for second in range(20):
        if part := ready_at.get(second):
            part[0].set_result(part[1].result())
        analysis.put(Block(DATA[:, second * SFREQ : (second + 1) * SFREQ], float(second)))
        analysis.advance(everything=True)
        assert analysis.loading == (second < 17)
    while analysis.behind_s:
        analysis.advance(everything=True)

    frames, windows = ([one for one in sent if isinstance(one, kind)] for kind in (Frame, MontageFeatures))
    assert [frame.t_end for frame in frames] == [window.t_end for window in windows] == list(range(10, 21))
    assert [frame.electrodes for frame in frames] == [()] * 6 + [(Fault("O2", "marked"),)] * 5
    assert [window.bad for window in windows] == [()] * 6 + [("O2",)] * 5
    expected = [frame.data for frame in analyse(spec, RECORDING)] if spec else [b""] * 11
    assert [frame.data for frame in frames] == expected
    announced = sent[sent.index(windows[0]) - 1 :: -1]
    names = next(one for one in announced if isinstance(one, Source)).monitoring.feature_names
    assert len(names) == len(windows[0].values)
