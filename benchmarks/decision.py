"""Measures the figures of docs/model-card.md: python -m benchmarks.decision DATA [PART...]"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from scipy import signal
from sklearn.metrics import roc_auc_score

from benchmarks.papers import across, report
from classifier.cohort.cache import cached_frames
from classifier.cohort.labelled import load_cohort
from classifier.decision.evidence import DEFAULT_ERROR_RATE
from classifier.decision.log_odds import logit
from classifier.evaluation.folds import FOLDS, in_order, plan, run_fold, shuffle_labels
from classifier.judge import Judge
from classifier.model.file import load_model
from classifier.training.recipe import load_recipe
from classifier.training.workspace import Workers, prepare
from processor.offline import analyse
from streamer.readers import open_recording
from streamer.simulator import SFREQ, SUBJECTS, SimulatedSubject
from tests.classifier.signals import recording, samples, shaped, verdicts


def judged(model, frames):
    judge = Judge(model, watch_drift=False)
    return [judge.judge(frame)[0] for frame in frames]


def ending(run):
    return run[-1].decision.label or run[-1].decision.state


def eegmat_files(data):
    return sorted((data / "eegmat").glob("*.edf"))


def other_lab(data):
    model = load_model()
    people = [list(cached_frames(model.spec, open_recording(path))) for path in eegmat_files(data)]
    runs = [judged(model, frames) for frames in people]
    leaning = sum(run[-1].decision.p > 0.5 for run in runs)
    print(f"eegmat: {Counter(map(ending, runs))}; p > 0.5: {leaning}")
    windows = [
        (v, f)
        for run, frames in zip(runs, people, strict=True)
        for v, f in zip(run, frames, strict=True)
        if f.usable
    ]
    linear = [model.rule.influence @ model.rule.standardise(f.values) for _, f in windows]
    print(f"explanation against vote: r = {np.corrcoef(linear, logit([v.p for v, _ in windows]))[0, 1]:.2f}")


def equipment(data):
    model = load_model()
    for pattern in "moscow*/*/*.eea", "budapest/**/*.edf", "eegmat*/*.edf", "raw-rest/*.edf":
        people = [list(cached_frames(model.spec, open_recording(path))) for path in data.glob(pattern)]
        levels_uv = [frame.level_uv for frames in people for frame in frames if frame.usable]
        shown = sum(
            any(v.p is not None and v.decision.shows_p for v in judged(model, each)) for each in people
        )
        print(
            f"{pattern}: {len(people)} recordings, {min(levels_uv):.1f} to {max(levels_uv):.1f} uV; "
            f"{sum(map(model.rule.equipment.gave, levels_uv))} of {len(levels_uv)} windows pass; "
            f"a probability is ever shown for {shown}"
        )


def demo(data):
    model = load_model()
    for subject in SUBJECTS:
        runs = [verdicts(model, SimulatedSubject(subject, seed, 30)) for seed in range(40)]
        print(f"simulated {subject}, 40 seeds, after 30 s: {Counter(map(ending, runs))}")


def drift(data):
    model, delays = load_model(), {}
    for seed, path in enumerate(eegmat_files(data)):
        eeg = signal.resample_poly(samples(open_recording(path)), 32, 125, axis=1)
        if eeg.shape[1] < 160 * SFREQ:
            continue
        t = np.arange(eeg.shape[1]) / SFREQ
        noise = np.median(eeg.std(axis=1)) * np.random.default_rng(seed).standard_normal(eeg.shape)
        changes = {
            "none": eeg,
            "10 s burst": eeg + 3 * noise * (abs(t - 85) < 5),
            "noisy C3": eeg + 1.5 * noise * (t >= 80) * (np.arange(16) == 5)[:, None],
            "alpha at 30%": np.where(
                t < 80, eeg, shaped(eeg, lambda hz: 1 - 0.7 * np.exp(-(((hz - 10.3) / 2.5) ** 4)))
            ),
        }
        for name, values in changes.items():
            judge = Judge(model)
            events = [e for frame in analyse(model.spec, recording(values)) for e in judge.judge(frame)[1]]
            delays.setdefault(name, []).append(events[0].t - 80 if events else None)
    for name, each in delays.items():
        print(f"drift, {name}: seconds after 80 s: {each}")


def rest(data):
    """Fit to the 64 recordings that the recipe was designed on, and test on the other 20."""
    recipe = load_recipe("default")
    cohorts = (load_cohort(data / name) for name in ("moscow", "moscow-rest"))
    across(recipe, *(prepare(recipe, cohort, Workers(jobs=1)) for cohort in cohorts))


def shuffled(data):
    recipe = load_recipe("default")
    dataset = prepare(recipe, load_cohort(data / "moscow-all.tsv"), Workers(jobs=1))
    folds = plan(dataset.labels, FOLDS, 0, dataset.people)
    y = shuffle_labels(dataset.labels, dataset.people, folds, np.random.default_rng(0))
    outcomes = [run_fold(replace(fold, labels=y), DEFAULT_ERROR_RATE, recipe, dataset) for fold in folds]
    report("default", "shuffled labels", in_order(outcomes), dataset.classes)


def confound(data):
    rows = load_cohort(data / "moscow-all.tsv").rows
    falls = []
    for row in rows:
        eeg = samples(open_recording(row.file))
        hz, power = signal.welch(eeg - eeg.mean(axis=0), SFREQ)
        level = np.log10(power).mean(axis=0)
        falls.append(level[(hz >= 22) & (hz <= 25)].mean() - level[(hz >= 28) & (hz <= 30)].mean())
    auc = roc_auc_score([row.label == "healthy" for row in rows], falls)
    print(f"the fall in power from 22-25 Hz to 28-30 Hz alone: AUC {auc:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (other_lab, equipment, rest, shuffled, demo, drift, confound)}
    for chosen in sys.argv[2:] or parts:
        parts[chosen](Path(sys.argv[1]))
