"""The figures of an evaluation that show features. Each is None if the recipe gives it nothing to draw."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.decomposition import KernelPCA
from sklearn.preprocessing import minmax_scale

from classifier.evaluation.results import Findings
from dashboard.reports.figures import (
    INK,
    MUTED,
    NEGATIVE,
    POSITIVE,
    WIDTH_IN,
    inline,
    rows_of,
    styled,
    wrapped,
)
from dashboard.reports.matrices import draw_matrix, matrices, matrix_rows
from dashboard.reports.topography import draw_links
from processor.features.names import split
from processor.features.wording import describe, describe_quantity

SHOWN = 20
MAX_BANDS = 8


def _ranking(findings: Findings) -> list[tuple[str, int, float]]:
    """Return each selected feature, the folds that kept it and its mean rank there, best first."""
    ranks: dict[str, list[int]] = {}
    for fold in findings.insights:
        for rank, name in enumerate(fold.selected, 1):
            ranks.setdefault(name, []).append(rank)
    rows = [(name, len(each), float(np.mean(each))) for name, each in ranks.items()]
    return sorted(rows, key=lambda row: (-row[1], row[2]))


def _bars(axes: Axes, values: dict[str, float], title: str) -> None:
    axes.barh([describe(name) for name in values], list(values.values()), color=NEGATIVE, height=0.65)
    axes.set(xlabel=title, ylim=(max(len(values), 1) - 0.4, -0.6))
    axes.tick_params(axis="y", labelsize=7.5, length=0)


@styled()
def selection(findings: Findings) -> str | None:
    """Draw the features that most folds kept, and their mean ranks."""
    top, folds = _ranking(findings)[:SHOWN], len(findings.insights)
    pairs = [(split(name).channels, kept) for name, kept, _ in top if split(name).directed]
    channels = findings.cohort_means.spec.channels if findings.cohort_means else ()
    links = [(ends[0], ends[1], kept / folds) for ends, kept in pairs if ends and ends[1] in channels]
    figure = Figure(figsize=(WIDTH_IN, max(2.6, 0.7 + 0.16 * len(top))))
    kept_axes, rank_axes, *head = figure.subplots(
        1, 3 if links else 2, width_ratios=[1, 1, 1.6][: 2 + bool(links)]
    )
    _bars(kept_axes, {name: kept for name, kept, _ in top}, f"folds that kept it, of {folds}")
    _bars(rank_axes, {name: rank for name, _, rank in top}, "mean rank (1 is best)")
    rank_axes.set_yticks([])
    if head:
        draw_links(head[0], channels, links)
    return inline(
        figure, "selection", [{"feature": name, "folds": kept, "mean_rank": rank} for name, kept, rank in top]
    )


@styled()
def kernel_pca(findings: Findings) -> str | None:
    if not (cohort_means := findings.cohort_means):
        return None
    chosen = {name for name, _, _ in _ranking(findings)[: len(findings.insights[0].selected)]}
    means = cohort_means.means[:, [name in chosen for name in cohort_means.names]]
    present = np.isfinite(means).all(axis=1)
    points = KernelPCA(2, kernel="poly", eigen_solver="dense").fit_transform(
        minmax_scale(means[present], (-1, 1))
    )
    labels, classes = cohort_means.labels[present], findings.evaluation.classes
    named = [classes[label] for label in labels]
    figure = Figure(figsize=(WIDTH_IN, 3.2))
    axes = figure.subplots()
    marks = [
        axes.scatter(
            points[labels == label, 0], points[labels == label, 1], s=20, color=colour, marker=marker
        )
        for label, (colour, marker) in enumerate([(NEGATIVE, "x"), (POSITIVE, "o")])
    ]
    axes.set(xlabel="first component", ylabel="second component")
    axes.legend(marks, [wrapped(name, 24) for name in classes], loc="upper left", bbox_to_anchor=(1, 1))
    return inline(figure, "kernel_pca", rows_of({}, label=named, first=points[:, 0], second=points[:, 1]))


@styled()
def importance(findings: Findings) -> str | None:
    splits = {
        "Subjects held out": [fold.importance for fold in findings.insights],
        "Windows split at random (leaky)": [fold.importance for fold in findings.leaky_folds],
    }
    if not (splits := {title: folds for title, folds in splits.items() if any(folds)}):
        return None
    figure = Figure(figsize=(WIDTH_IN, 2.4 * len(splits)))
    rows = []
    for part, (design, folds) in zip(
        figure.subfigures(len(splits), squeeze=False)[:, 0], splits.items(), strict=True
    ):
        names = sorted({name for fold in folds for name in fold})
        table = np.array([[fold.get(name, 0.0) for name in names] for fold in folds])
        summaries = ("minimum", table.min(axis=0)), ("mean", table.mean(axis=0))
        for axes, (title, values) in zip(part.subplots(1, 2), summaries, strict=True):
            top = [i for i in np.argsort(-values, kind="stable")[:10] if values[i] > 0]
            _bars(axes, {names[i]: values[i] for i in top}, f"{title} across folds")
            rows += [
                {"split": design, "summary": title, "feature": names[i], "importance": values[i]} for i in top
            ]
            axes.locator_params(axis="x", nbins=3)
            if not top:
                axes.set_axis_off()
                axes.text(
                    0.5, 0.5, "No feature mattered in every fold.", ha="center", transform=axes.transAxes
                )
        part.suptitle(design)
    return inline(figure, "importance", rows)


@styled()
def chi_square(findings: Findings) -> str | None:
    scores: dict[str, list[float]] = {}
    for fold in findings.insights:
        for name, value in fold.chi_square.items():
            scores.setdefault(name, []).append(value)
    top = sorted(scores, key=lambda name: -np.mean(scores[name]))[:SHOWN]
    figure = Figure(figsize=(WIDTH_IN, 0.8 + 0.17 * len(top)))
    axes = figure.subplots()
    _bars(axes, {name: float(np.mean(scores[name])) for name in top}, "chi-square score, -ln p")
    for row, name in enumerate(top):
        axes.plot(scores[name], [row] * len(scores[name]), "|", color=INK, markersize=5)
    return inline(
        figure, "chi_square", [row for name in top for row in rows_of({"feature": name}, score=scores[name])]
    )


@styled()
def connectivity(findings: Findings) -> list[str] | None:
    """Draw a figure for each measure, since together they would be taller than a page."""
    if not (cohort_means := findings.cohort_means):
        return None
    channels = cohort_means.spec.channels
    means = [np.nanmean(cohort_means.means[cohort_means.labels == label], axis=0) for label in (0, 1)]
    negative, positive = (matrices(cohort_means.names, each, channels, directed=True) for each in means)
    measures: dict[str, list[str]] = {}
    for quantity in negative:
        measures.setdefault(quantity.rpartition("/")[0], []).append(quantity)
    if not measures:
        return None
    classes = [wrapped(name, 18) for name in findings.evaluation.classes]
    headings = [*(f"mean_{name}" for name in findings.evaluation.classes), "difference"]
    images = []
    for measure, bands in measures.items():
        figure = Figure(figsize=(WIDTH_IN, 4.9))
        shown = bands[:MAX_BANDS]
        grid = figure.subplots(3, len(shown), squeeze=False, sharex=True, sharey=True)
        stack = np.array([[negative[band], positive[band]] for band in shown])
        difference = stack[:, 1] - stack[:, 0]
        top, spread = np.nanpercentile(stack, 99.5), np.nanmax(np.abs(difference))
        rows = [
            (stack[:, 0], "viridis", 0, top),
            (stack[:, 1], "viridis", 0, top),
            (difference, "RdBu_r", -spread, spread),
        ]
        for row, name, (maps, colours, low, high) in zip(grid, [*classes, "difference"], rows, strict=True):
            for axes, values in zip(row, maps, strict=True):
                image = draw_matrix(axes, channels, values, colours, (low, high))
                axes.label_outer()
            row[0].set_ylabel(name)
            figure.colorbar(image, ax=row, shrink=0.85, pad=0.01).ax.tick_params(labelsize=6.5)
        numbers = []
        for above, band, pair, change in zip(grid[0], shown, stack, difference, strict=True):
            above.set_title(describe_quantity(band), fontsize=8)
            columns = dict(zip(headings, (*pair, change), strict=True))
            numbers += [{"quantity": band} | each for each in matrix_rows(channels, columns)]
        images.append(inline(figure, f"connectivity_{measure}", numbers))
    return images


@styled()
def feature_count(findings: Findings) -> str | None:
    """Draw each fold's accuracy against the number of features used."""
    curves = [fold.accuracy_by_count for fold in findings.insights if fold.accuracy_by_count]
    if not curves:
        return None
    figure = Figure(figsize=(WIDTH_IN, 2.6))
    axes = figure.subplots()
    for curve in curves:
        (each,) = axes.plot(list(curve), list(curve.values()), color=MUTED, linewidth=0.6, alpha=0.45)
    counts = sorted({count for curve in curves for count in curve})
    means = [np.mean([curve[count] for curve in curves if count in curve]) for count in counts]
    rows = rows_of({"fold": "mean"}, features=counts, accuracy=means)
    for fold, curve in enumerate(curves):
        rows += rows_of({"fold": str(fold)}, features=curve, accuracy=curve.values())
    (mean,) = axes.plot(counts, means, "o-", color=INK, markersize=3)
    axes.set(xlabel="best-ranked features used", ylabel="window accuracy")
    axes.locator_params(axis="x", integer=True)
    axes.legend([mean, each], ["mean", "one fold"], loc="upper left", bbox_to_anchor=(1, 1))
    return inline(figure, "feature_count", rows)


@styled()
def shap(findings: Findings) -> str | None:
    points: dict[str, list[np.ndarray]] = {}
    for fold in findings.insights:
        if part := fold.attribution:
            for name, effects, values in zip(part.names, part.effects.T, part.values.T, strict=True):
                points.setdefault(name, []).append(np.array([effects, values]))
    if not points:
        return None
    top = sorted(points, key=lambda name: -np.abs(np.hstack(points[name])[0]).sum())[:SHOWN]
    figure = Figure(figsize=(WIDTH_IN, 1.0 + 0.19 * len(top)))
    axes, rng = figure.subplots(), np.random.default_rng(0)
    rows = []
    for row, name in enumerate(top):
        effects, values = np.hstack(points[name])
        rows += rows_of({"feature": name}, shap=effects.tolist(), value_sd=values.tolist())
        height = row + rng.uniform(-0.28, 0.28, len(effects))
        dots = axes.scatter(effects, height, c=values, s=6, cmap="coolwarm", vmin=-2, vmax=2, linewidths=0)
    axes.axvline(0, color=MUTED, linewidth=0.6)
    axes.set_yticks(range(len(top)), map(describe, top), fontsize=7.5)
    axes.set(xlabel="SHAP value: change in the positive class's probability", ylim=(len(top) - 0.4, -0.6))
    figure.colorbar(dots, label="feature value, in SDs", shrink=0.7)
    return inline(figure, "shap", rows)


def winners(findings: Findings) -> list[tuple[str, int]]:
    """Return the model families that a search chose, and in how many folds."""
    return Counter(fold.winner.replace("_", " ") for fold in findings.insights if fold.winner).most_common()
