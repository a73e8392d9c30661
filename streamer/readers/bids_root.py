"""Find the BIDS data set that a recording belongs to."""

import re
from pathlib import Path

RECORDING = re.compile(r"(.+)_i?eeg\.\w+(\.gz)?")
LEVELS = 4
"""A data set's root lies at most three folders above a recording's: sub-01/ses-1/eeg."""


def data_set_of(path: Path) -> Path | None:
    """Return the root of a recording's data set, or None if it is in none."""
    folders = list(path.absolute().parents)[:LEVELS] if RECORDING.fullmatch(path.name) else ()
    return next((folder for folder in folders if (folder / "dataset_description.json").exists()), None)
