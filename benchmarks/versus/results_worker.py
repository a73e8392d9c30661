"""Prints a hash of each model's frames and lines on each recording. It runs in either version's environment.

python results_worker.py MODEL... -- RECORDING...
"""

import hashlib
import sys
from pathlib import Path

import msgspec

from classifier.model.file import load_model
from eegwatch.offline.prediction import Prediction
from streamer.readers import open_recording

try:
    from processor.offline import analyse
except ImportError:  # The released version has it beside the engine.
    from processor.engine import analyse

FRAME = "index", "t_end", "spec_hash", "data", "usable", "quality", "reason", "faults", "sequences"
LINE = "t_end", "usable", "p", "state", "accumulated_p", "families", "influences", "label"
LINE += "windows", "interval", "clean_s", "thresholds", "deviations"


def digest(messages, fields):
    rows = [[getattr(message, field, None) for field in fields] for message in messages]
    return f"{len(rows)}:{hashlib.sha256(msgspec.msgpack.encode(rows)).hexdigest()[:16]}"


if __name__ == "__main__":
    split = sys.argv.index("--")
    for model in map(Path, sys.argv[1:split]):
        spec = load_model(model).spec
        for path in map(Path, sys.argv[split + 1 :]):
            recording = open_recording(path)
            frames, lines = analyse(spec, recording), Prediction(model=model).lines(recording)
            print(model.name, path.name, digest(frames, FRAME), digest(lines, LINE), flush=True)
