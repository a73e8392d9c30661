"""What an adapted model has shown in its lab, in words."""

from classifier.adaptation.normalisation import widening_factors
from classifier.decision.conformal import subjects_needed
from classifier.decision.constants import MAX_WIDENING, MIN_EACH
from classifier.decision.rule import Rule
from classifier.decision.site import Site


def conclusion(site: Site, error_rate: float) -> str:
    """Say whether the model carries over to this lab, and whether it gives labels there."""
    found = site.validation
    if found is None:
        return (
            "The model has not shown that it carries over to this lab, so it gives no labels here. That "
            f"needs new subjects of both classes in one cohort: {subjects_needed(error_rate) + 1} of each "
            f"for an error rate of {error_rate:g}."
        )
    figure = "on the {} pairs of subjects tested so far, AUC {:.2f} ({:.2f} to {:.2f})".format(
        found.pairs, found.auc, *found.interval
    )
    if not found.carries_over:
        return (
            f"The model does not carry over to this lab: {figure} is not clearly better than chance. It "
            "gives no labels here. Train your own model with `eegwatch train`."
        )
    labels = site.evidence.refusal(error_rate) or f"It gives labels at an error rate of {error_rate:g}."
    return f"The model carries over to this lab: {figure}. {labels}"


def unchecked(site: Site, rule: Rule) -> list[str]:
    """Return what the lab's subjects so far could not check or improve."""
    notes = [
        f"With {count or 'no'} {name} subject{'s' * (count != 1)}, it could not check how often "
        f"{name} is recognised in this lab ({measure})."
        for count, name, measure in zip(
            site.counts, rule.classes, ("specificity", "sensitivity"), strict=True
        )
        if count < MIN_EACH
    ]
    if max(widening_factors(site.widenings, rule)) > MAX_WIDENING - 1e-6:
        notes.append(
            "These subjects vary far more than the training cohort did, so some will get no probability. "
            "A model of your own would serve better: see `eegwatch train`."
        )
    return notes
