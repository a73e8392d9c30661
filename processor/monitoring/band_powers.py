"""The band powers that a frame carries for ``--teach``."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from processor.messages import Frame

FAMILY = "multiscale"


class BandPowerPicker:
    """Picks each channel's band powers from the features with these ``names``, on a source's own montage."""

    def __init__(self, names: Sequence[str]) -> None:
        self._columns = np.flatnonzero([name.startswith(f"{FAMILY}/band_power_") for name in names])

    def added_to(self, frame: Frame) -> Frame:
        return replace(frame, band_powers=frame.values[self._columns].tobytes())
