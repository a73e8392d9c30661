"""For each line, prints the CPU seconds of a fit and its measures. It runs in either environment."""

import sys
import time

import numpy as np

from eegwatch.measures import connectivity, fit_mvar

REPEATS = 10

if __name__ == "__main__":
    for line in sys.stdin:
        path, sfreq = line.split()
        signal, began = np.load(path), time.process_time()
        for _ in range(REPEATS):
            connectivity(fit_mvar(signal), np.arange(125.0), float(sfreq))
        print((time.process_time() - began) / REPEATS, flush=True)
