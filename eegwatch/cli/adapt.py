"""``eegwatch adapt``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from msgspec.structs import replace
from typer import Option

from eegwatch.cli import options, study_options
from streamer.errors import InputError

if TYPE_CHECKING:
    from classifier.adaptation.progressive import AdaptationStep
    from classifier.cohort.forms import CohortRow
    from classifier.cohort.labelled import Cohort
    from classifier.messages import Decision
    from classifier.model.schema import Model


def adapt(
    *,
    study: study_options.Cohort,
    out: Annotated[Path, Option("--out", metavar="FILE", help="Where to write the adapted model.")],
    model: options.Model = None,
    _families: options.ModelFamilies = None,
    error_rate: options.ErrorRate = 0.05,
    json: options.Json = False,
) -> None:
    """Adapt a model to your lab's recordings, and test whether it works on them.

    The adapted model gives labels only if the cohort has subjects of both groups.
    """
    from eegwatch.cli.output import progress
    from streamer.readers import check_output

    with progress() as report:
        from classifier.adaptation.progressive import Adaptation
        from classifier.cohort.cache import cached_frames
        from classifier.decision.evidence import check_error_rate
        from classifier.model.file import SHIPPED, load_model, save_model
        from processor.conditioning.channel_match import mismatch_reason

        check_error_rate(error_rate)
        current = load_model(model)
        if current.rule.following:
            raise InputError(
                f"{current.origin} is a model of conditions, and only a model of groups can be adapted. "
                "Train one on your lab's recordings, with `eegwatch train --conditions`."
            )
        study = replace(study, report=report)
        listed, workers = study.read(current.rule.classes), study.workers
        inputs = [model or SHIPPED, study.cohort, *(row.file for row in listed.rows)]
        check_output(out, inputs)
        for row in listed.rows:
            if problem := mismatch_reason(current.spec, workers.opener(row.file).info):
                raise InputError(problem)

        subjects = _interleave_classes(listed)
        adaptation = Adaptation(current, error_rate)
        learnt: list[tuple[str, Decision]] = []
        for done, rows in enumerate(subjects):
            report("Adapting", done, len(subjects))
            recordings = [row.open(workers.opener) for row in rows]
            frames = (frame for each in recordings for frame in cached_frames(current.spec, each))
            step = adaptation.learn(frames, rows[0].label, [each.info for each in recordings])
            _show(rows[0], step, json)
            if not step.skipped:
                learnt.append((rows[0].label, step.before))
        if not learnt:
            raise InputError(
                f"No subject of {listed.name} could be learnt from, so {out} was not written. List "
                "recordings that are new to the model; `eegwatch predict` shows how clean each is."
            )
        save_model(adaptation.model, out)
    _summarise(adaptation.model, out, learnt, len(subjects), error_rate, json)


def _interleave_classes(cohort: "Cohort") -> "list[list[CohortRow]]":
    """Return each subject's rows, with each class spread evenly over the whole order."""
    groups: dict[str, dict[str, list[CohortRow]]] = {label: {} for label in cohort.classes}
    for row in cohort.rows:
        groups[row.label].setdefault(row.subject, []).append(row)
    places = [
        ((i + 0.5) / len(each), rows) for each in groups.values() for i, rows in enumerate(each.values())
    ]
    return [rows for _, rows in sorted(places, key=lambda place: place[0])]


def _show(row: "CohortRow", step: "AdaptationStep", json: bool) -> None:
    from classifier.messages import probability, resembles
    from eegwatch.cli.output import print_json, results

    before = step.before
    if json:
        score = {"state": before.state, "label": before.label, "p": before.p, "skipped": step.skipped}
        print_json(
            {
                "type": "subject",
                "subject": row.subject,
                "truth": row.label,
                **score,
                "p_withheld": not before.shows_p,
            }
        )
        return
    p = f", p = {probability(before.p)}" if before.p is not None and before.shows_p else ""
    outcome = resembles(before.label) if before.label else before.state
    skipped = f" Left out: {step.skipped}." if step.skipped else ""
    results.print(
        f"{row.subject} ({row.label}), before learning: {outcome}{p}.{skipped}",
        soft_wrap=True,
    )


def _summarise(
    model: "Model",
    out: Path,
    learnt: "list[tuple[str, Decision]]",
    listed: int,
    error_rate: float,
    json: bool,
) -> None:
    from classifier.adaptation.outcome import conclusion, unchecked
    from classifier.decision.auc import auc_with_interval
    from classifier.decision.constants import KNOWN_AFTER
    from classifier.messages import DISCLAIMER
    from eegwatch.cli.output import print_json, results

    site = model.site
    assert site is not None
    positive = [truth == model.rule.classes[1] for truth, _ in learnt]
    scores = [before.p or 0.0 for _, before in learnt]
    auc, interval = auc_with_interval(scores, positive) if len(set(positive)) == 2 else (None, None)
    decided = sum(before.label is not None for _, before in learnt)
    right = sum(before.label == truth for truth, before in learnt)
    said, notes = conclusion(site, error_rate), unchecked(site, model.rule)
    if json:
        counts = {"subjects": len(learnt), "decided": decided, "right": right, "unchecked": notes}
        shown = {
            "auc": auc,
            "auc_interval": interval,
            "carries_over": site.validation and site.validation.carries_over,
            "gives_labels": not (site.refusal() or site.evidence.refusal(error_rate)),
            "conclusion": said,
        }
        print_json({"type": "adapted", "model": str(out), **counts, **shown})
        return
    ranked = ""
    if interval:
        ranked = (
            f" Over all {len(learnt)}, the AUC was {auc:.2f} (95%: {interval[0]:.2f} to {interval[1]:.2f})."
        )
    if interval and site.validation:
        notes.append(
            "Whether the model carries over rests on a second AUC. It counts only pairs of one subject from "
            f"each group, and leaves out this lab's first {KNOWN_AFTER} subjects, who were tested before the "
            "model knew the lab."
        )
    lines = [
        f"Learnt from {len(learnt)} of {listed} subjects. Tested before learning, {decided} got a label"
        + (f", and {right} the right one." if decided else ".")
        + ranked,
        f"Wrote {out}. {model.summary.cohort}.",
        *notes,
        said,
        DISCLAIMER,
    ]
    results.print("\n".join(lines), soft_wrap=True)
