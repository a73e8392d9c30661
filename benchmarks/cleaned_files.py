"""The figures of docs/cleaning-files.md: python -m benchmarks.cleaned_files RAW... CLEANED_FOLDER"""

import sys
from pathlib import Path

import mne
import numpy as np

from benchmarks.artifacts import left_and_kept, raw_of
from streamer.readers import open_recording

if __name__ == "__main__":
    mne.set_log_level("error")
    *paths, folder = map(Path, sys.argv[1:])
    rows = {
        path.stem: left_and_kept(
            *(raw_of(open_recording(p)) for p in (path, folder / f"{path.stem}_raw.fif"))
        )
        for path in paths
    }
    for name, (left, kept) in (rows | {"median": np.median([*rows.values()], axis=0)}).items():
        print(f"{name}: blink left {left:.2f}, alpha kept {kept:.2f}")
