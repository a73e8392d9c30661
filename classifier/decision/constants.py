"""Every number in the decision that is set by hand and not fitted, with its reason.

The drift test keeps its own, since it changes no decision.
"""

# Labels.

ERROR_RATES = 0.001, 0.3
"""The range of ``--error-rate``. It catches a percentage that was written for a share."""
FLOOR = 0.15, 0.85
"""No label between these probabilities. The error rate alone would let a worthless model label that share
of each class at random."""
DWELL_S = 5.0
"""Clean signal for which a new state must hold before it is shown, so that the state does not flicker."""
RELEASE = 0.7
"""A label stands until its log-odds fall to this share of the threshold's, for the same reason."""

# Probabilities.

SUREST = 0.999
"""Forests and nearest neighbours say 0 and 1, which no cohort supports and no mean of log-odds survives."""
CALIBRATION_PRIOR_SD = 3.0, 1.0
"""Of the calibration's slope and intercept, about zero: a small cohort must earn its certainty."""
CHECKPOINTS_S = 10.0, 20.0, 30.0, 45.0, 60.0, 90.0, 120.0, 180.0, 300.0, 600.0, 1200.0
"""Lengths of clean signal to calibrate at. Noise falls slowly with length, so the steps grow."""

# Familiarity.

FAMILIAR_SHARE = 0.95
"""Of held-out subjects, this share is familiar. The rest are the price of turning other labs away."""
TYPICAL_SHARE = 0.8
"""The positive label is newly given only within the distance of this share. The error rate holds for people
like the cohort alone, and another lab's healthy people can come inside the limit and look like patients."""
READMIT = 0.8
"""An unfamiliar subject stays so until the distance falls to this share of the limit, against flicker."""
WILD, WILD_WEIGHT = 1.5, 1e-3
"""A window that alone lies this many limits from the cohort has this weight, so that a cap that comes off
does not spoil the evidence."""
LEVEL_MARGIN, FEW_RECORDINGS_MARGIN = 2.0, 6.0
"""A source is from other equipment if its amplitude differs from that of each of a cohort's n recordings by
over 2 + 6 / n times. One lab's people lie within about twice their median, and few show little of that."""
FOREIGN_SHARE = 0.05
"""Up to this share of a subject's windows may have such an amplitude, as after a lasting artifact."""
LONE_LEVEL_FROM = 20
"""Among this many recordings, one alone admits no source, since it may be a file in the wrong unit."""

# Adaptation.

KNOWN_AFTER = 2
"""A lab's first subjects are scored before its offset is known, so their scores vouch for nothing."""
MIN_EACH = 3
"""Below this many subjects, or pairs of them, neither a spread nor a contrast is estimated."""
PRIOR_SUBJECTS = 4
"""The cohort's spread counts as this many of a lab's subjects, since a handful say little of their own."""
MAX_WIDENING = 2.5
"""Familiarity widens no further, or noise would pass. A lab more varied than this needs its own model."""
LEARNING_RATE = 8.0
"""Of the online member, on inputs of about unit length, so that a dozen pairs can give it a say."""
MAX_ONLINE_SHARE = 0.5
"""The online member has seen fewer subjects than the trained ones, so it never outweighs them."""
