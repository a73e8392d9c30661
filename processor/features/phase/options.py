"""Options of the phase family."""

from typing import Literal, TypeAlias, get_args

from processor.features.limits import check_distinct
from processor.features.regions import RegionalOptions

Measure: TypeAlias = Literal["coherence", "imaginary_coherence", "plv", "wpli"]
MEASURES: tuple[Measure, ...] = get_args(Measure)


class PhaseOptions(RegionalOptions, frozen=True, kw_only=True):
    """Options of the features ``phase/MEASURE/BAND/FIRST~SECOND``, which have each pair once."""

    measures: tuple[Measure, ...] = MEASURES
    between: Literal["channels", "regions"] = "channels"
    """With "regions", the mean over the pairs of channels that join two regions, or that lie in one."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_distinct("phase.measures", self.measures, len(MEASURES))
