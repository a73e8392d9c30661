"""Scale, extent, a second amplifier and derivations that are no scalp sites are read rightly or named."""

import struct

import numpy as np
import pytest

from processor.conditioning.channel_match import mismatch_reason
from processor.features.covariance.settings import CovarianceSettings
from processor.spec import Spec
from streamer.montage.selection import select_channels
from streamer.readers import open_recording
from streamer.source import AuxiliaryChannel, Overrides
from tests.signals import ArrayRecording
from tests.streamer.readers import writers
from tests.streamer.readers.writers import NAMES, opened, said, samples, xdf, xdf_stream

EEG = writers.microvolts()


@pytest.mark.parametrize("unit", [None, "uV"])
def test_brainamp_s_counts_are_scaled_and_its_microvolts_are_not(tmp_path, unit):
    factor = "<scalingfactor>0.100000</scalingfactor>"
    counts = xdf_stream(1, np.rint(EEG * 10), fields=f"<unit>INT_16</unit>{factor}", channel_format="int16")
    scaled = xdf_stream(1, EEG, fields=f"<unit>microvolts</unit>{factor}")
    for content in counts, scaled:
        recording = opened(tmp_path / "a.xdf", xdf(content), unit=unit)
        np.testing.assert_allclose(samples(recording), EEG)
        assert not said(recording)


@pytest.mark.parametrize(("kind", "labels"), [("signal", list("1234")), ("", NAMES)])
def test_a_second_amplifier_of_another_type_is_named_and_can_be_chosen(tmp_path, kind, labels):
    others = xdf_stream(2, -EEG, name="child", kind=kind, labels=labels)
    others += xdf_stream(3, EEG, name="plate", kind="Force", labels=list("wxyz"))
    content = xdf(xdf_stream(1, EEG), others)
    warning = said(opened(tmp_path / "a.xdf", content))
    assert "others may be EEG too. Stream 2: child" in warning
    assert "plate" not in warning
    np.testing.assert_allclose(samples(opened(tmp_path / "a.xdf", content, stream="child")), -EEG)


@pytest.mark.parametrize("tail", ["signal", "zeros", "noise"])
def test_a_neuroscan_file_is_read_past_its_count_only_if_the_signal_goes_on(tmp_path, data, tail):
    content, start = (data / "more-formats" / "scan41_short.cnt").read_bytes(), 900 + 75 * 128
    middle, stop = start + 256 * 2000, start + 256 * 3070
    noise = np.random.default_rng(0).bytes(stop - middle)
    rest = {"signal": content[middle:stop], "zeros": bytes(stop - middle), "noise": noise}[tail]
    (tmp_path / "a.cnt").write_bytes(
        content[:864] + struct.pack("<i", 2000) + content[868:middle] + rest + b"\2" + bytes(8)
    )
    recording = open_recording(tmp_path / "a.cnt")
    assert recording.info.n_samples == (3070 if tail == "signal" else 2000)
    assert ("do not look like its signal" in said(recording)) == (tail != "signal")


class TestEars:
    @staticmethod
    def chosen(labels, types=None, channels=None, **options):
        found = select_channels(
            "a", labels, types, ["uV"] * len(labels), Overrides(channels=channels), **options
        )
        return [channel.name for channel in found.eeg.values()], list(found.auxiliary.values())

    @pytest.mark.parametrize(("label", "kind"), [("EEG M2-M1", ""), ("m2-m1", "EEG"), ("M2-M1", "MISC")])
    def test_their_difference_is_recorded_and_not_analysed(self, label, kind):
        names, (other,) = self.chosen(["O1", "A1", label], ["", "", kind])
        assert (names, other.kind, other.name.upper()) == (["O1", "A1"], "misc", "M2-M1")

    def test_it_stays_eeg_when_alone_named_or_replayed_as_such(self):
        assert self.chosen(["A2-A1"]) == (["A2-A1"], [])
        assert self.chosen(["O1", "A2-A1"], replayed=True) == (["O1", "A2-A1"], [])
        assert self.chosen(["O1", "A2-A1", "Temp"], channels=("O2", "A2-A1")) == (["O2", "A2-A1"], [])
        assert self.chosen(["O1", "A2-A1"], channels=("O2",)) == (["O2"], [AuxiliaryChannel("A2-A1", "misc")])


@pytest.mark.parametrize(
    ("has", "needs", "is_bipolar"),
    [
        (["F7-T7", "T7-P7"], ("F7", "T3"), True),
        (["F7", "T3"], ("F7-T3",), True),
        (["1", "2"], ("F7",), False),
    ],
)
def test_renaming_is_not_advised_between_pairs_and_sites(has, needs, is_bipolar):
    spec = Spec(channels=needs, sfreq=100, families=(CovarianceSettings(),))
    reason = mismatch_reason(spec, ArrayRecording(EEG[:2], 100, has).info)
    assert ("bipolar" in reason, "--channels" in reason) == (is_bipolar, not is_bipolar)
