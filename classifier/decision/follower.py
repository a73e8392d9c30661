"""The condition that a person is in now. A model of conditions is followed, and nothing is accumulated."""

import math

from msgspec import Struct

from classifier.decision.equipment import Equipment
from classifier.decision.log_odds import logit
from classifier.messages import Decision
from processor.messages import Frame

_OTHER_EQUIPMENT = (
    "So no condition is given. Train a model in this lab, or use --vouch if it is the same amplifier."
)


class FollowerSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How a model of conditions smooths its windows. Its file keeps the numbers that it was tested with."""

    smoothing_s: float = 2.0
    """The time constant of the log-odds. Overlapping windows are nearly smooth, and more would only delay."""
    clear: float = 0.55
    """A condition is named once its probability passes this. It then stands until that falls to a half."""

    def __post_init__(self) -> None:
        if not (self.smoothing_s > 0 and 0.5 <= self.clear < 1):
            raise ValueError("following needs a positive smoothing_s, and a clear from 0.5 to under 1")


class Follower:
    """Names the condition of each of one subject's windows, or abstains. Give it every window, in order.

    There is no check of familiarity and no least number of subjects. Both guard a label on a person, and a
    lab's few people would make every new one a stranger. With ``equipment``, another amplifier is refused.
    """

    def __init__(
        self,
        following: FollowerSettings,
        classes: tuple[str, str],
        *,
        window_s: float,
        hop_s: float,
        threshold: float = 0.5,
        equipment: Equipment | None = None,
    ) -> None:
        self._classes, self._equipment, self._window_s, self._hop_s = classes, equipment, window_s, hop_s
        self._smoothing_s, self._clear = following.smoothing_s, float(logit(following.clear))
        self._middle = float(logit(threshold))
        self._place = 0, -math.inf
        self._counted_t = -math.inf
        """The end of the last window that is in ``_score``."""
        self._score = self._clean_s = self._log_level = 0.0
        self._side: bool | None = None
        self._windows = self._levels = 0
        self._named = [0, 0]

    def follow(self, frame: Frame, p: float | None, *, paused: bool = False) -> str | None:
        """Return the condition at the end of a window, whose probability ``p`` is None if it is spoilt."""
        (seeks, last_t), self._place = self._place, (frame.seeks, frame.t_end)
        self._windows += 1
        if paused or seeks != frame.seeks or abs(frame.t_end - last_t - self._hop_s) > self._hop_s / 4:
            self._counted_t = -math.inf
        if p is None or paused:
            return None
        step_s, self._counted_t = frame.t_end - self._counted_t, frame.t_end
        self._clean_s += min(step_s, self._window_s)
        if frame.level_uv:
            self._levels += 1
            self._log_level += (math.log(frame.level_uv) - self._log_level) / self._levels
        kept = math.exp(-step_s / self._smoothing_s)
        self._score = kept * self._score + (1 - kept) * (float(logit(p)) - self._middle)
        stands = self._side == (self._score > 0) and step_s <= self._window_s + self._hop_s / 4
        self._side = self._score > 0 if stands or abs(self._score) > self._clear else None
        if self._side is None or self._contrast:
            return None
        self._named[self._side] += 1
        return self._classes[self._side]

    @property
    def decision(self) -> Decision:
        """What stands in a decision's place: a count of the windows, with no label and no probability."""
        contrast = self._contrast
        named = ", ".join(f"{name} in {n}" for name, n in zip(self._classes, self._named, strict=True))
        windows = f"{self._windows} window{'s' * (self._windows != 1)}"
        tally = f"Of {windows}: {named}, and neither in {self._windows - sum(self._named)}."
        return Decision(
            state="unfamiliar" if contrast else "following",
            reason=f"{contrast} {_OTHER_EQUIPMENT}" if contrast else tally,
            clean_s=round(self._clean_s, 3),
            windows=self._windows,
            p_withheld=bool(contrast),
        )

    @property
    def _contrast(self) -> str | None:
        """How the subject's mean amplitude differs from the lab's, if it does. A loud moment is no matter."""
        level_uv, equipment = math.exp(self._log_level), self._equipment
        if equipment and self._levels and not equipment.gave(level_uv):
            return equipment.contrast(level_uv)
        return None
