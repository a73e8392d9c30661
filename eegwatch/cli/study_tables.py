"""Print an evaluation or a comparison in the terminal."""

import math
from collections.abc import Sequence

from rich.table import Column, Table
from rich.text import Text

from classifier.cohort.checks import FILE_PROPERTIES
from classifier.cohort.covariates import PREDICTIVE_AUC
from classifier.comparison.results import LEVEL, SIGNAL_UNCHECKED, Comparison, FeatureEffect
from classifier.evaluation.by_column import GroupScores
from classifier.evaluation.metrics import METRICS, Scores
from classifier.evaluation.results import Evaluation
from dashboard.reports.page import number, percent, significant
from eegwatch.cli.output import results

_CONFOUND_TITLES = {"amplitude": "amplitude", "mains": "mains noise", "out_of_band": "power above 52 Hz"}


def print_evaluation(found: Evaluation) -> None:
    groups = " and ".join(
        f"{n} {name}" for n, name in zip(found.subjects_by_class, found.classes, strict=True)
    )
    who = found.people_followed if found.following else groups + ", paired" * found.paired
    _say(f"{found.title} ({who}): {found.protocol}.")
    if found.caveat:
        _say(found.caveat)
    for warning in found.warnings:
        _say(f"Warning: {warning}")
    if found.following:
        _say(f"\n{found.following.in_words()}")
        _say("\nThe tables score each usable window alone, with no smoothing and no abstaining.")
    levels = ["window"] if found.following else ["subject", "window"]
    _table(
        ["", *(f"by {level} (95%)" for level in levels)],
        [
            [title, *(_score(getattr(found, level), name) for level in levels)]
            for name, title in METRICS.items()
        ],
    )
    columns = [(levels[0], "accuracy"), (levels[0], "auc"), *((level, "accuracy") for level in levels[1:])]
    _table(
        ["classifier", *(f"{level} {name.replace('auc', 'AUC')}" for level, name in columns)],
        [
            [
                f"{m.name}{'' if m.votes else ' (no vote)'}",
                *(number(getattr(getattr(m, level), name)) for level, name in columns),
            ]
            for m in found.members
        ],
    )
    if by := found.by:
        rows = [[g.name, str(g.subjects), _score(g, "auc"), _score(g, "accuracy")] for g in by.groups]
        _table([by.column, "subjects", "AUC (95%)", "accuracy (95%)"], rows)
    if found.following:
        _say(
            "\nSubject AUC ranks each person's windows in a condition, taken together. "
            f"The model's is {number(found.subject.auc)}."
        )
    else:
        _decisions(found)
    if leaky := found.leaky:
        _say(
            f"Leaky: a random split of windows would have claimed accuracy {number(leaky.accuracy)} "
            f"and AUC {number(leaky.auc)}. The real ones by window are "
            f"{number(found.window.accuracy)} and {number(found.window.auc)}."
        )
    _confounds(found)
    if (curve := found.learning_curve) and len(curve.points) > 1:
        measured = ", ".join(f"{point.auc:.2f} with {point.subjects:.0f}" for point in curve.points)
        ahead = "".join(
            f" Projected for {each.subjects}: about {each.auc:.2f}." for each in curve.projected[:1]
        )
        _say(f"Subject AUC by the number of subjects trained on: {measured}.{ahead}")
    if test := found.permutation:
        shuffled = test.shuffled_auc
        _say(
            f"With labels shuffled {len(shuffled)} times, subject AUC averaged "
            f"{sum(shuffled) / len(shuffled):.2f} against {test.observed_auc:.2f}: p = {test.p:.3g}."
        )
    _say(found.disclaimer)


def _decisions(found: Evaluation) -> None:
    decided = found.decided
    low, high = decided.accuracy_interval or (None, None)
    _say(
        f"\nDecided {percent(decided.share)} of subjects"
        + (
            f", {percent(decided.accuracy)} of them rightly ({percent(low)} to {percent(high)}), "
            f"after a median of {decided.median_s:g} s"
            if decided.share
            else ""
        )
        + f". Undecided {percent(decided.undecided)}, unfamiliar {percent(decided.unfamiliar)}, "
        f"insufficient {percent(decided.insufficient)}."
    )
    wrong = ", ".join(
        f"{percent(share)} of {name}" for name, share in decided.ever_wrong.items() if share is not None
    )
    _say(f"Ever given the wrong label: {wrong} (allowed: {100 * found.error_rate:g}%).")


def print_comparison(found: Comparison) -> None:
    adjusted = f", adjusted for {', '.join(found.adjusted_for)}" if found.adjusted_for else ""
    title, counts = found.title, found.subjects_by_class
    if len(found.classes) == 2 and not found.groups:
        title = f"{found.classes[1]} ({counts[1]}) against {found.classes[0]} ({counts[0]}) in {found.cohort}"
    _say(f"{found.design}\n{title}, recipe {found.recipe}: {found.test}{adjusted}.")
    for warning in found.warnings:
        _say(f"Warning: {warning}")
    if len(found.classes) > 1:
        differ = "change differently" if found.groups else "differ"
        _say(
            f"\n{found.significant:,} of {found.features:,} features {differ} at q < {LEVEL}. {found.meaning}"
        )
        _effects(found.symbol, found.strongest[:10])
    if found.pairs:
        rows = [[pair.title, f"{pair.significant:,}"] for pair in found.pairs]
        _table(["pair", f"features at q < {LEVEL}"], rows)
    if found.paired and found.correlations:
        _say(f"\nWhat is correlated is each person's change from {found.classes[0]} to {found.classes[-1]}.")
    for each in found.correlations:
        _say(f"\n{each.significant:,} correlate with {each.title} at q < {LEVEL} ({each.subjects} subjects).")
        _effects("rho", each.strongest[:5])
    _say("")
    _confounds(found)
    if len(found.classes) > 1:
        _say(f"{SIGNAL_UNCHECKED}\n")
    _say(found.disclaimer)


def _effects(symbol: str, effects: Sequence[FeatureEffect]) -> None:
    bounded = not any(math.isnan(e.effect_low) for e in effects)
    rows = [
        [
            e.description,
            _with_interval(e.effect, (e.effect_low, e.effect_high) if bounded else None),
            significant(e.p, 2),
            significant(e.q, 2),
        ]
        for e in effects
    ]
    _table(["strongest", symbol + " (95%)" * bounded, "p", "q"], rows)


def _confounds(found: Evaluation | Comparison) -> None:
    signal = found.confounds if isinstance(found, Evaluation) else {}
    checks: dict[str, dict[str, float | None]] = {
        "The cohort's table": {name: each.auc for name, each in found.covariates.items()},
        "How the files were recorded": {
            FILE_PROPERTIES[name].title: each.auc for name, each in found.files.items()
        },
        "The raw signal": {_CONFOUND_TITLES[name]: each.auc for name, each in signal.items()},
    }
    lines = [
        f"  {source}: {', '.join(scored)}."
        for source, aucs in checks.items()
        if (scored := [f"{title} {auc:.2f}" for title, auc in aucs.items() if auc is not None])
    ]
    if lines:
        _say("\nCheck for confounds: how well each of these alone predicts the label, as an AUC.")
        _say("\n".join(lines))
        _say(
            f"Near 0.50 is chance. One above {PREDICTIVE_AUC:.2f} may explain the result, "
            "so check whether the groups were recruited and recorded alike.\n"
        )


def _say(text: str) -> None:
    results.print(text, soft_wrap=True)


def _score(scores: Scores | GroupScores, name: str) -> str:
    return _with_interval(getattr(scores, name), scores.intervals.get(name))


def _with_interval(value: float | None, interval: tuple[float, float] | None) -> str:
    return number(value) + (f" ({interval[0]:.2f} to {interval[1]:.2f})" if interval else "")


def _table(header: list[str], rows: list[list[str]]) -> None:
    table = Table(
        header[0], *(Column(title, justify="right") for title in header[1:]), box=None, pad_edge=False
    )
    for row in rows:
        table.add_row(*map(Text, row))
    results.print()
    results.print(table)
