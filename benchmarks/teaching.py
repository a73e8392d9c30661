"""The figures of docs/teaching.md: how often --teach is right for the eyes, and for sham labels.

usage: python -m benchmarks.teaching FOLDER [--clean METHOD] [--channels A,B]

The folder has NAMEEC.edf and NAMEEO.edf for each person: eyes closed, and eyes open.
"""

import argparse
from pathlib import Path
from statistics import fmean

import numpy as np

from classifier.messages import Verdict
from classifier.service.judging import opening_of
from classifier.teaching.record import TeachingRecord
from eegwatch.offline.prediction import judge_recording
from processor.messages import Event
from processor.monitoring.settings import MonitoringSettings
from processor.service.description import describe_source
from processor.service.settings import ProcessorSettings
from streamer.annotations import Annotation
from streamer.readers import open_recording
from tests.signals import ArrayRecording

NAMES = "closed", "open"
BLOCK_S, BLOCKS = 20, 12


def joined(closed, opened, channels):
    """Return alternating blocks of two recordings or, if ``opened`` is None, the first as it is."""
    info = closed.info
    names = channels or info.ch_names
    rows, size = [info.ch_names.index(name) for name in names], round(BLOCK_S * info.sfreq)
    signals = [np.hstack([b.data for b in each.blocks()])[rows] for each in filter(None, (closed, opened))]
    pieces = [signals[n % len(signals)][:, n // len(signals) * size :][:, :size] for n in range(BLOCKS)]
    recording = ArrayRecording(np.hstack(pieces), info.sfreq, names)
    for n in range(BLOCKS):
        recording.annotations.add(Annotation("marker", float(n * BLOCK_S), NAMES[n % 2]))
    return recording


def taught(recording, clean):
    """Return the summary's ``taught``, from the engine and the judging loop of a live run."""
    monitoring = MonitoringSettings(teach=NAMES, clean=clean)
    source = describe_source(ProcessorSettings(spec=None, monitoring=monitoring), recording.info, None)
    record = TeachingRecord(source)
    for marker in recording.annotations.log:
        record.add(Event.of(marker))
    for message in judge_recording(opening_of(None, source), None, 0.05, recording, cached=False):
        if isinstance(message, Verdict):
            record.add(message.point())
    return record.last_score()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--clean")
    parser.add_argument("--channels", type=lambda text: text.split(","))
    options = parser.parse_args()
    for labels in "eyes", "sham":
        scores = []
        for path in sorted(options.folder.glob("*EC.edf")):
            other = open_recording(path.with_stem(path.stem[:-2] + "EO")) if labels == "eyes" else None
            scores.append(taught(joined(open_recording(path), other, options.channels), options.clean))
            print(labels, path.stem[:-2], scores[-1])
        print(f"{labels}: mean {fmean(each.accuracy for each in scores if each.blocks):.3f}")


if __name__ == "__main__":
    main()
