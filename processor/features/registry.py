"""Every feature family. A new one needs its import and a place in :data:`AnyFamily`."""

from typing import TypeAlias, get_args

from processor.features.covariance.settings import CovarianceSettings
from processor.features.family import FamilySettings
from processor.features.microstates.settings import MicrostateSettings
from processor.features.multiscale.settings import MultiscaleSettings
from processor.features.mvar.settings import MvarSettings
from processor.features.ste.settings import SteSettings

AnyFamily: TypeAlias = (
    SteSettings | MvarSettings | MicrostateSettings | MultiscaleSettings | CovarianceSettings
)

FAMILIES: dict[str, type[FamilySettings]] = {settings().name: settings for settings in get_args(AnyFamily)}
"""Settings classes by family name. Each can be made with no arguments."""
