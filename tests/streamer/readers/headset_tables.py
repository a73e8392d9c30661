"""Tables as headsets' programs save them, as rows of cells."""

from datetime import datetime, timedelta

import numpy as np

START = 1_741_082_400
MUSE = "TP9", "AF7", "AF8", "TP10"
EPOC = "AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"
INSIGHT = "AF3", "T7", "Pz", "T8", "AF4"


def eeg(n_channels, n_samples=1536):
    return np.random.default_rng(n_channels).normal(800, 20, (n_channels, n_samples)).round(2)


def text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def mind_monitor(data, events=(), times_s=None):
    """Each event is the sample that it follows, its time and its text."""
    head = ["TimeStamp", *(f"{kind}_{site}" for kind in ("Alpha", "RAW") for site in MUSE)]
    head += ["AUX_RIGHT", "Optics1", "HeadBandOn", "Battery", "Elements"]
    index = np.arange(data.shape[1])
    times_s = index // 12 * 12 / 256 + index % 12 * 1e-4 if times_s is None else times_s

    def stamp(t):
        return (datetime(2025, 3, 4, 23, 59, 58) + timedelta(seconds=t)).isoformat(" ", "milliseconds")

    def after(n):
        return [[stamp(t), *[""] * (len(head) - 2), what] for at, t, what in events if at == n]

    rows = [head, *after(-1)]
    for n, sample in enumerate(data.T):
        rows += [[stamp(times_s[n]), *sample / 1000, *sample, *sample[:2] + 5, 1, 85.5], *after(n)]
    return rows


def emotiv_pro(data, sites, markers=None, interpolated=()):
    """``markers`` gives a sample's index, type, value and hardware marker."""
    head = ["Timestamp", "OriginalTimestamp", "EEG.Counter", "EEG.Interpolated", *(f"EEG.{s}" for s in sites)]
    head += ["EEG.RawCq", "MarkerIndex", "MarkerType", "MarkerValueInt", "EEG.MarkerHardware"]
    rows = [["title:rest", " sampling rate:eeg_128;mot_32"], [*head, "CQ.AF3", "POW.AF3.Theta"]]
    for n, sample in enumerate(data.T):
        stamp, marker = f"{START + n / 128:.6f}", (markers or {}).get(n, ("", "", "", 0))
        power = "" if n % 16 else 1.5
        rows.append([stamp, stamp, n % 128, int(n in interpolated), *sample, 400 + n % 7, *marker, 4, power])
    return rows


def emotiv_labels(data, sites, markers=None):
    labels = (
        "COUNTER INTERPOLATED",
        *sites,
        "RAW_CQ GYROX GYROY MARKER SYNC TIME_STAMP_s TIME_STAMP_ms CQ_AF3",
    )
    rows = [["title:rest", " recorded:04.03.18 10.00.00", " sampling:128", f" labels:{' '.join(labels)}"]]
    for n, sample in enumerate(data.T):
        others = 400 + n % 7, 1650 + n % 3, 1650 - n % 5, f"{(markers or {}).get(n, 0):.6f}", 0
        rows.append([n % 128, 0, *sample, *others, n // 128, n % 128 * 1000 // 128, 4])
    return rows


def brainflow(data, width, sfreq=250, markers=None, first=1, counter=0):
    rows = np.random.default_rng(0).normal(size=(width, data.shape[1]))
    index = np.arange(data.shape[1])
    rows[first : first + len(data)], rows[counter] = data, index % 256
    rows[-2], rows[-1] = START + index // 10 * 10 / sfreq, [(markers or {}).get(n, 0) for n in index]
    return [[f"{value:.6f}" for value in row] for row in rows.T]


def openbci_sd(data, notes=None):
    """``notes`` gives the rows that come before a sample, or after the last."""
    rows = [["%OBCI SD Convert - 2025-03-04_10-00-00"], ["%"], ["%Sample Rate = 250.0 Hz"]]
    for n, sample in enumerate(data.T):
        rows += [*(notes or {}).get(n, ()), [n % 256, *sample, *([0.002, 0.874, 0.456] * (n % 10 == 3))]]
    return rows + (notes or {}).get(data.shape[1], [])
