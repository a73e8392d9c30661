"""The figures of an evaluation that come from held-out predictions."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from sklearn.metrics import precision_recall_curve, roc_auc_score, roc_curve

from classifier.evaluation.held_out import HeldOutResult, subject_guesses, window_guesses
from classifier.evaluation.learning_curve import LearningCurve
from classifier.evaluation.metrics import Guess
from classifier.evaluation.results import Findings, Permutation
from dashboard.reports.figures import (
    INK,
    MUTED,
    NEGATIVE,
    PALETTE,
    POSITIVE,
    WIDTH_IN,
    extra_height_in,
    inline,
    rows_of,
    styled,
    wrapped,
)
from streamer.source import Floats, Indices

_LEVELS = {"subjects": (subject_guesses, INK), "windows": (window_guesses, PALETTE[2])}


def _pool(subjects: Sequence[HeldOutResult], guesses: Sequence[Guess]) -> tuple[Indices, Floats]:
    labels = np.array([each.label for each in subjects]).repeat([len(guess.p) for guess in guesses])
    return labels, np.concatenate([guess.p for guess in guesses])


def _square(axes: Axes, title: str, x: str, y: str) -> None:
    axes.plot([0, 1], [0, 1], color=MUTED, linewidth=0.7, linestyle=":")
    axes.set(title=title, xlabel=x, ylabel=y, xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")


@styled()
def overview(findings: Findings) -> str:
    """Draw the ROC curves, the calibration curves and every subject's probability."""
    classes = [wrapped(name, 12) for name in findings.evaluation.classes]
    figure = Figure(figsize=(WIDTH_IN, 3.0 + extra_height_in(*classes)))
    roc, calibration, spread = figure.subplots(1, 3)
    _square(roc, "ROC", "1 - specificity", "sensitivity")
    _square(calibration, "Calibration", "predicted probability", "share that were positive")
    subjects = [each for repeat in findings.repeats for each in repeat]
    rows = []
    for level, (guess, colour) in _LEVELS.items():
        y, p = _pool(subjects, guess(subjects))
        if len(set(y)) == 2:
            false, true, _ = roc_curve(y, p)
            roc.plot(false, true, color=colour, label=level)
            rows += rows_of({"panel": "roc", "of": level}, false_positive_rate=false, sensitivity=true)
        bins = np.minimum((5 * p).astype(int), 4)
        means = [[values[bins == k].mean() for k in np.unique(bins)] for values in (p, y)]
        calibration.plot(*means, "o-", color=colour, markersize=3, label=level)
        rows += rows_of({"panel": "calibration", "of": level}, probability=means[0], share_positive=means[1])
    calibration.legend(loc="upper left")
    y, p = _pool(subjects, subject_guesses(subjects))
    labels = [findings.evaluation.classes[label] for label in y]
    rows += rows_of({"panel": "probability", "of": "subjects"}, label=labels, probability=p)
    jitter = np.random.default_rng(0).uniform(-0.28, 0.28, len(y))
    spread.scatter(y + jitter, p, s=7, alpha=0.6, linewidths=0, c=np.array([NEGATIVE, POSITIVE])[y])
    spread.axhline(0.5, color=MUTED, linewidth=0.7, linestyle=":")
    spread.set_xticks([0, 1], classes)
    spread.set(title="Each subject, each repeat", ylabel="probability", xlim=(-0.5, 1.5), ylim=(-0.02, 1.02))
    spread.set_box_aspect(1)
    return inline(figure, "overview", rows)


@styled()
def decisions(findings: Findings) -> str:
    """Draw the share of subjects decided, and their accuracy, against the seconds recorded."""
    moments = findings.evaluation.decided.by_seconds
    figure = Figure(figsize=(WIDTH_IN, 2.4))
    axes = figure.subplots()
    seconds = [moment.seconds for moment in moments]
    style = {"drawstyle": "steps-post", "marker": "o" if len(moments) < 15 else None, "markersize": 4}
    lines = (
        ("decided", INK, [m.share for m in moments]),
        ("accuracy of those", PALETTE[2], [m.accuracy for m in moments]),
    )
    for label, colour, values in lines:
        axes.plot(seconds, np.array(values, float), color=colour, label=label, **style)  # type: ignore[arg-type]
    axes.set(xlabel="seconds recorded", xlim=(0, 1.03 * seconds[-1]), ylim=(-0.03, 1.04))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return inline(
        figure, "decisions", rows_of({}, seconds=seconds, decided=lines[0][2], accuracy=lines[1][2])
    )


@styled()
def permutation(test: Permutation) -> str:
    figure = Figure(figsize=(WIDTH_IN, 2.0))
    axes = figure.subplots()
    axes.hist(test.shuffled_auc, bins=40, range=(0, 1), color=MUTED, label="shuffled labels")
    axes.axvline(test.observed_auc, color=POSITIVE, label="true labels")
    axes.set(xlabel="subject AUC", ylabel="shuffles", xlim=(0, 1.01))
    axes.locator_params(axis="y", integer=True)
    axes.legend(loc="upper left")
    rows = [
        {"labels": "true", "auc": test.observed_auc},
        *rows_of({"labels": "shuffled"}, auc=test.shuffled_auc),
    ]
    return inline(figure, "permutation", rows)


@styled()
def fold_roc(findings: Findings) -> str | None:
    first = findings.repeats[0]
    held_out = [[each for each in first if each.fold == k] for k in sorted({each.fold for each in first})]
    splits = {
        "Subjects held out": [_pool(subjects, window_guesses(subjects)) for subjects in held_out],
        "Windows split at random (leaky)": [(fold.y, fold.p) for fold in findings.leaky_folds],
    }
    figure, rows = Figure(figsize=(WIDTH_IN, 3.9)), []
    for axes, (title, folds) in zip(figure.subplots(1, 2), splits.items(), strict=True):
        _square(axes, title, "1 - specificity", "sensitivity")
        curves = [(k, y, p) for k, (y, p) in enumerate(folds) if len(set(y)) == 2]
        for k, y, p in curves:
            false, true, _ = roc_curve(y, p)
            axes.plot(false, true, alpha=0.8, label=f"fold {k}: AUC {roc_auc_score(y, p):.2f}")
            rows += rows_of({"split": title, "fold": k}, false_positive_rate=false, sensitivity=true)
        if 0 < len(curves) <= 10:
            axes.legend(loc="lower right", fontsize=7.5)
    return inline(figure, "fold_roc", rows) if rows else None


@styled()
def learning(curve: LearningCurve) -> str:
    figure = Figure(figsize=(WIDTH_IN, 2.5))
    axes = figure.subplots()
    sizes = [point.subjects for point in curve.points]
    low, high = np.array([point.interval for point in curve.points]).T
    axes.fill_between(sizes, low, high, color=INK, alpha=0.08, linewidth=0, label="95% interval of the AUC")
    axes.plot(sizes, [point.auc for point in curve.points], "o-", color=INK, markersize=4, label="AUC")
    accuracies = [point.accuracy for point in curve.points]
    axes.plot(sizes, accuracies, "o-", color=PALETTE[2], markersize=3, label="accuracy")
    if curve.projected:
        ahead = np.array([(sizes[-1], curve.points[-1].auc), *((p.subjects, p.auc) for p in curve.projected)])
        axes.plot(
            *ahead.T, "o:", color=INK, markerfacecolor="white", markevery=[1, 2], label="AUC, projected"
        )
    aucs = [point.auc for point in curve.points]
    rows = rows_of(
        {"kind": "measured"}, subjects=sizes, auc=aucs, auc_low=low, auc_high=high, accuracy=accuracies
    )
    rows += [{"kind": "projected", "subjects": each.subjects, "auc": each.auc} for each in curve.projected]
    ticks = [*sizes, *(each.subjects for each in curve.projected)]
    axes.set(xscale="log", xlabel="subjects trained on", ylim=(min(0.45, low.min(), *accuracies), 1.02))
    axes.set_xticks(ticks, [f"{tick:.0f}" for tick in ticks])
    axes.minorticks_off()
    axes.grid(axis="y")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return inline(figure, "learning_curve", rows)


@styled()
def threshold(findings: Findings) -> str | None:
    """Draw precision, recall and F1 against the threshold on a window's probability."""
    subjects = [each for repeat in findings.repeats for each in repeat]
    y, p = _pool(subjects, window_guesses(subjects))
    if len(set(y)) < 2:
        return None
    precision, recall, cuts = precision_recall_curve(y, p)
    f1 = 2 * precision * recall / np.maximum(precision + recall, 1e-12)
    figure = Figure(figsize=(WIDTH_IN, 2.6))
    axes = figure.subplots()
    for label, values in ("precision", precision), ("recall", recall), ("F1", f1):
        axes.plot(cuts, values[:-1], label=label)
    tuned = sorted({each.threshold for each in subjects})
    rows = rows_of(
        {"kind": "curve"}, threshold=cuts, precision=precision[:-1], recall=recall[:-1], f1=f1[:-1]
    )
    rows += rows_of({"kind": "chosen by a fold"}, threshold=tuned)
    axes.plot(tuned, np.full(len(tuned), 0.04), "|", color=INK, markersize=9, label="each fold's threshold")
    axes.set(xlabel="threshold on a window's probability", xlim=(0, 1), ylim=(0, 1.02))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return inline(figure, "threshold", rows)
