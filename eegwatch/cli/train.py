"""``eegwatch train``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from msgspec.structs import replace
from typer import Option

from eegwatch.cli import study_options

if TYPE_CHECKING:
    from classifier.model.schema import Model

_FOLLOWING = (
    ("now_right", "windows right", ".0%"),
    ("now_wrong", "windows wrong", ".0%"),
    ("now_abstained", "abstained", ".0%"),
    ("now_median_lag_s", "median delay (s)", ".1f"),
)
_FOLLOWS = (
    "It is a model of conditions: `run` and `predict` name the one that a person is in, window by window."
)


def train(
    *,
    study: study_options.CohortToFit,
    out: Annotated[Path, Option("--out", metavar="FILE", help="Where to write the model.")],
    recipe: study_options.Recipe = None,
) -> None:
    """Train a model that tells two groups, or two conditions, apart."""
    from eegwatch.cli.output import progress, results

    with progress() as report:
        from classifier.messages import DISCLAIMER

        study = replace(study, report=report)
        model, _ = study.train(recipe or study.usual_recipe, out)
    lines = [
        f"Wrote {out} ({out.stat().st_size / 1000:,.0f} kB). Classifiers: {len(model.members)}. "
        f"Features: {len(model.rule.feature_names)}. Channels: {', '.join(model.spec.channels)}.",
        f"Trained on {model.summary.cohort}.",
        *_held_out_scores(model),
        DISCLAIMER,
    ]
    results.print("\n".join(lines), soft_wrap=True)


def _held_out_scores(model: "Model") -> list[str]:
    from classifier.decision.evidence import DEFAULT_ERROR_RATE

    scores = model.scores
    if not model.rule.following:
        return [
            "With subjects held out:",
            *(f"  {name.replace('_', ' '):20} {value:.2f}" for name, value in scores.items()),
            *filter(None, [model.rule.evidence.refusal(DEFAULT_ERROR_RATE)]),
        ]
    return [
        "Following the conditions of people who were held out:",
        *(f"  {title:20} {scores[name]:{form}}" for name, title, form in _FOLLOWING if name in scores),
        _FOLLOWS,
    ]
