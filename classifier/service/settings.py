"""How a classifier service is set up."""

from msgspec import Struct


class ClassifierSettings(Struct, frozen=True, kw_only=True):
    """The options of the classifier stage."""

    address: str
    error_rate: float
    model_optional: bool = False
    """Pass on a source that the processor serves with no model, rather than refuse it."""
    lsl_out: bool = False
    lsl_features: tuple[str, ...] = ()
    """Patterns of :class:`processor.monitoring.selection.FeatureSelection`."""
    lan: bool = False
    analysis: str | None = None
    """Any other is ignored, so that two runs never mix."""
    supervised: bool = False
    """Publish the operator's controls for the supervisor's intake, which stamps and records them."""
    subject: str = ""
    """The first subject's code."""
    vouched: bool = False
