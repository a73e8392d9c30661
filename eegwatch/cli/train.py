"""``eegwatch train``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from eegwatch.cli import options, study_options
from eegwatch.cli.output import messages, progress, results


def train(
    cohort: study_options.Cohort,
    out: Annotated[Path, Option("--out", metavar="FILE", help="Where to write the model.")],
    recipe: study_options.Recipe = None,
    label_column: study_options.LabelColumn = None,
    positive: study_options.Positive = None,
    seed: study_options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    channels: options.Channels = None,
    sfreq: options.Sfreq = None,
    unit: options.Unit = None,
    stream: options.FileStream = None,
) -> None:
    """Fit a model to a cohort of two groups."""
    with progress() as report:
        from classifier.decision.evidence import DEFAULT_ERROR_RATE
        from classifier.messages import DISCLAIMER
        from eegwatch.offline.study import Study

        study = Study(
            cohort=cohort,
            say=messages.print,
            label_column=label_column,
            positive=positive,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            overrides=options.overrides(channels, sfreq, unit, stream),
            report=report,
        )
        model, _ = study.train(recipe or "default", out)
    lines = [
        f"Wrote {out} ({out.stat().st_size / 1000:,.0f} kB). Members: {len(model.members)}. "
        f"Features: {len(model.rule.feature_names)}. Channels: {', '.join(model.spec.channels)}.",
        f"Trained on {model.summary.cohort}.",
        "With subjects held out:",
        *(f"  {name.replace('_', ' '):20} {value:.2f}" for name, value in model.scores.items()),
        *filter(None, [model.rule.evidence.refusal(DEFAULT_ERROR_RATE)]),
        DISCLAIMER,
    ]
    results.print("\n".join(lines), soft_wrap=True)
