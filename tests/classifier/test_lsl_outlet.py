"""The source ids of ``--lsl-out``, and its stamps where the hosts' clocks differ."""

import socket
import uuid
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest
from msgspec.structs import replace

from classifier.messages import Decision, ModelSummary, Verdict
from classifier.service.lsl_outlet import FeatureOutlet, TaughtOutlet, VerdictOutlet
from classifier.service.source_id import claim, stable_id
from processor.features.function.settings import FunctionSettings
from processor.features.wording import unit_in
from processor.messages import MontageFeatures, Stamp
from processor.service.description import describe_source
from processor.service.settings import ProcessorSettings
from tests.signals import CH_NAMES, ArrayRecording
from tests.waiting import until

NAME = "multiscale/std/O1"


def source(**stream):
    info = replace(ArrayRecording(np.zeros((len(CH_NAMES), 9)), 128, CH_NAMES).info, name="cap")
    found = describe_source(ProcessorSettings(spec=None), info, None)
    known = {"stream_uid": uuid.uuid4().hex, "stream_host": "lab", "stream_source_id": "serial-1"}
    return replace(found, **known | stream)


def test_an_id_outlasts_a_restart_and_is_never_another_amplifiers():
    first = stable_id("features", source(), NAME)
    assert stable_id("features", source(), NAME) == first
    others = [source(stream_source_id=each) for each in ("serial-2", "", "")] + [source(stream_host="ward")]
    ids = {stable_id("features", each, NAME) for each in others} | {stable_id("features", source(), "other")}
    assert len(ids - {first}) == 5


def test_twins_get_ids_of_their_own_until_they_close():
    twin = uuid.uuid4().hex
    (first, held), (second, also_held) = claim(twin), claim(twin)
    held.close()
    third, held = claim(twin)
    with held, also_held:
        assert (first, second, third) == (twin, f"{twin}-2", twin)


def test_no_unit_is_made_up_for_a_labs_own_function():
    opened, names = source(), (NAME, "duration/value/O1")
    spec = opened.monitoring.spec
    spec = replace(spec, families=(*spec.families, FunctionSettings(function="duration")))
    monitoring = replace(opened.monitoring, spec=spec, feature_names=names)
    with closing(FeatureOutlet(opened, None, monitoring, [*names, "mean:*/O1"])) as outlet:
        assert outlet._outlet.get_info().get_channel_units() == ["microvolts", "unknown", "mixed", "seconds"]
    assert unit_in(spec.families, names[1]) == ""


def inlet_of(outlet):
    source_id = outlet._outlet.get_info().source_id()
    inlet = pylsl.StreamInlet(until(lambda: pylsl.resolve_byprop("source_id", source_id, timeout=1))[0])
    inlet.open_stream(10)
    return inlet


def test_only_a_model_of_conditions_adds_now_and_a_state():
    model = ModelSummary(name="eyes", sha256="0" * 64, classes=("open", "closed"), families=())
    released = ["p", "accumulated_p", "interval_low", "interval_high", "state"]
    with closing(VerdictOutlet(source(), None, model, False)) as outlet:
        info = outlet._outlet.get_info()
        assert info.get_channel_labels() == [*released, "t_end"]
        assert info.desc().child_value("states") == "decided undecided unfamiliar insufficient"
    with closing(VerdictOutlet(source(), None, replace(model, follows=True), False)) as outlet:
        inlet, decision = inlet_of(outlet), Decision(state="following", reason="")
        assert inlet.info().get_channel_labels() == [*released, "now", "t_end"]
        for now, number in ("open", 0), ("closed", 1), (None, np.nan):
            outlet.push(Verdict(index=0, t_end=5.0, usable=True, p=0.25, decision=decision, now=now), None)
            np.testing.assert_equal(inlet.pull_sample(10)[0], [0.25, np.nan, np.nan, np.nan, 4, number, 5])


def test_taught_p_reaches_a_plain_inlet():
    with closing(TaughtOutlet(source(teach=("rest", "task")), None)) as outlet:
        inlet = inlet_of(outlet)
        assert inlet.info().get_channel_labels() == ["taught_p", "t_end"]
        for t_end, p in (5.0, None), (6.0, 0.75):
            outlet.push(SimpleNamespace(taught_p=p, t_end=t_end), None)
        np.testing.assert_equal([inlet.pull_sample(10)[0] for _ in range(2)], [[np.nan, 5], [0.75, 6]])


def test_stamps_are_carried_over_to_the_outlets_clock():
    opened, now = source(), pylsl.local_clock()
    opened = replace(opened, info=replace(opened.info, name=uuid.uuid4().hex))
    clock = SimpleNamespace(now=lambda: pylsl.local_clock() + 5000)
    monitoring = replace(opened.monitoring, feature_names=(NAME,))
    with closing(FeatureOutlet(opened, clock, monitoring, [NAME])) as outlet:
        name = f"eegwatch {opened.info.name} features"
        inlet = pylsl.StreamInlet(
            until(lambda: pylsl.resolve_byprop("name", name, timeout=1))[0], recover=False
        )
        inlet.open_stream(20)
        for host, ahead_s in (socket.gethostname(), 5000.0), ("another processor's", 70.0):
            stamp = Stamp(source=now + 5000 - 3, ahead_s=ahead_s, host=host)
            outlet.push(MontageFeatures(index=0, t_end=10.0, data=bytes(4), stamp=stamp))
            assert inlet.pull_sample(20)[1] == pytest.approx(now - 3, abs=0.5)
