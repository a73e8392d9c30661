"""What a new recording would inherit from a lab's files higher up in the data set."""

import json
from pathlib import Path

from classifier.cohort.spelling import some
from eegwatch.export.bids.tables import read_small
from streamer.errors import InputError

# A recording's own table replaces one from above, but it cannot be without these, or without a JSON key.
_UNREPLACED = "electrodes.tsv", "coordsystem.json", "physio.tsv.gz", "stim.tsv.gz"
_FREE_ENTITIES = "space-", "recording-"


def inherited_files(root: Path, stem: Path, suffix: str) -> list[Path]:
    """Return the files with this ending whose names' other parts are all among those of ``stem``."""
    own = set(stem.name.split("_"))
    return [
        path
        for folder in stem.parents
        for path in sorted((root / folder).glob(f"*{suffix}"))
        if (parts := path.name.split("_"))[-1] == suffix
        and all(part in own or part.startswith(_FREE_ENTITIES) for part in parts[:-1])
        and not path.name.startswith(stem.name)
    ]


def inheritance_notes(root: Path, draft: Path, stem: Path) -> list[str]:
    """Return a sentence on what the lab's files state of the recording in ``draft``, if anything."""
    stated = [path.name for suffix in _UNREPLACED for path in inherited_files(root, stem, suffix)]
    own = _keys(draft / f"{stem}_eeg.json")
    for path in inherited_files(root, stem, "eeg.json"):
        if keys := [key for key in _keys(path) if key not in own]:
            stated.append(f"{some(keys)} from {path.name}")
    if not stated:
        return []
    return [f"In BIDS this recording inherits {'; '.join(stated)}. Check that this is true of it."]


def _keys(path: Path) -> list[str]:
    try:
        content = json.loads(read_small(path))
    except (OSError, ValueError, InputError):
        return []
    return list(content) if isinstance(content, dict) else []
