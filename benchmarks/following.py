"""Follow the eyes of people whom a model never saw: python -m benchmarks.following FOLDER [RECIPE...]

FOLDER has NAMEEO.edf and NAMEEC.edf for each person, with the eyes open and closed. A model is trained on all
the others' files, and follows the person's two files joined into alternating blocks.
"""

import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np

import eegwatch

CONDITIONS = {"eyes open": "EO", "eyes closed": "EC"}
BLOCK_S, BLOCKS, SETTLED_S = 30, 12, 15
FADE_S = 0.25


def joined(folder, person):
    """Return alternating blocks, each with a marker. Joins are faded, or they would be taken for pops."""
    raws = [mne.io.read_raw(folder / f"{person}{end}.edf", verbose="error") for end in CONDITIONS.values()]
    shared = [name for name in raws[0].ch_names if name in raws[1].ch_names]
    sfreq = raws[0].info["sfreq"]
    size, fade = round(BLOCK_S * sfreq), round(FADE_S * sfreq)
    blocks = [raws[n % 2].get_data(shared, n // 2 * size, (n // 2 + 1) * size) for n in range(BLOCKS)]
    for before, block in pairwise(blocks):
        block[:, :fade] += (before[:, -1:] - block[:, :1]) * np.linspace(1, 0, fade)
    raw = mne.io.RawArray(np.hstack(blocks), mne.create_info(shared, sfreq, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(BLOCK_S * np.arange(BLOCKS), 0, [*CONDITIONS] * (BLOCKS // 2)))


def measure(folder, people, person, recipe, scratch):
    """Return the shares right, wrong and spoilt, the seconds to follow a change, and the labels' changes."""
    rows = [
        f"{folder / (other + end)}.edf\t{other}\t{name}\n"
        for other in people
        if other != person
        for name, end in CONDITIONS.items()
    ]
    (table := scratch / "cohort.tsv").write_text("file\tsubject\tcondition\n" + "".join(rows))
    eegwatch.train(
        table, out=(model := scratch / "eyes.model"), recipe=recipe, conditions=[*CONDITIONS], jobs=1
    )
    windows = eegwatch.predict(joined(folder, person), model=model)
    block = np.ceil(windows.t_end / BLOCK_S - 1e-6).astype(int) - 1
    into_s, right = windows.t_end - BLOCK_S * block, windows.now == np.array([*CONDITIONS])[block % 2]
    shares = right, windows.now.notna() & ~right, ~windows.usable
    named = windows.now.dropna()
    # A label that was there before the change has followed nothing.
    ended_right = right[named.index].groupby(block).last()
    lag_s = into_s[right & (block - 1).isin(ended_right.index[ended_right])].groupby(block).min().median()
    return *(each[into_s >= SETTLED_S].mean() for each in shares), lag_s, (named != named.shift()).sum() - 1


def main(folder, *recipes):
    folder = Path(folder).absolute()
    people = sorted(path.stem.removesuffix("EO") for path in folder.glob("*EO.edf"))
    print(f"recipe\tperson\tright\twrong\tspoilt\tlag_s\tchanges, of {BLOCKS - 1} true ones")
    for recipe in recipes or ["conditions"]:
        found = []
        for person in people:
            with tempfile.TemporaryDirectory(prefix="eegwatch-") as scratch:
                found.append(measure(folder, people, person, recipe, Path(scratch)))
            print(recipe, person, *(f"{value:.2f}" for value in found[-1]), sep="\t", flush=True)
        print(recipe, "mean", *(f"{value:.2f}" for value in np.nanmean(found, axis=0)), sep="\t", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
