"""Who is in a BIDS data set, and under which label a session's subject joins it."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from eegwatch.export.bids.tables import ABSENT, GrowingTable, one_line, read_small, write_json
from streamer.errors import InputError

_TABLE, _SIDECAR, _ID = "participants.tsv", "participants.json", "participant_id"
_CODE = {"Description": "The subject's code as the operator typed it"}


class Participants:
    """A data set's participants, which gives each subject's code one BIDS label for good.

    A code that differs from its label is kept in participants.tsv.
    """

    def __init__(self, root: Path) -> None:
        self._root, self._new = root, dict[str, str]()
        table, described = GrowingTable(root / _TABLE, _ID), _read_sidecar(root / _SIDECAR)
        # A lab may have a column of that name for something else.
        taken = "code" in (*table.columns, *described) and described.get("code") != _CODE
        self._column = "eegwatch_code" if taken else "code"
        self._codes = {name.removeprefix("sub-"): "" for name in self._folders()}
        for name, row in table.rows().items():
            label, theirs = name.removeprefix("sub-"), row.get("code", "")
            # Or it may only have reworded the description, and then a code is one that gave its label.
            gave_it = label in (_plain(theirs), f"{_plain(theirs)}x{digest(theirs, 8)}") and label != theirs
            codes = row.get(self._column, ""), theirs * gave_it
            self._codes[label] = next((code for code in codes if code not in ("", ABSENT)), "")

    def label(self, code: str) -> str:
        """Return the code's letters and digits, and more where those stand for someone else already."""
        plain, kept = _plain(code), " ".join(one_line(code).split())
        for label, known in self._codes.items():
            if kept == known != "":
                return label
        is_spelt = code.removeprefix("sub-") == plain
        if is_spelt and self._codes.get(plain) == "":
            return plain
        is_free = plain and kept != ABSENT and plain.lower() not in map(str.lower, self._codes)
        label = plain if is_free else f"{plain}x{digest(code, 8)}"
        self._codes[label] = "" if is_spelt and is_free else kept
        return label

    def near_match(self, code: str, label: str) -> list[str]:
        """Return a sentence if a code that is new here has a longer label, since its own was taken."""
        plain = _plain(code)
        taken = [each for each in self._codes if each.lower() == plain.lower() and each != label]
        if not taken or label in self._new or (self._root / f"sub-{label}").exists():
            return []
        return [
            f"{code} is sub-{label}, since sub-{taken[0]} is already there and may be someone else. If they "
            f"are one person, record them with the code {self._codes[taken[0]] or taken[0]}."
        ]

    def add(self, label: str) -> None:
        """Note that this participant gains a recording."""
        self._new[label] = self._codes.get(label, "")

    def write(self, draft: Path) -> None:
        """Write the table and its description, where they lack something. Both are read afresh for that."""
        table, described = GrowingTable(self._root / _TABLE, _ID), _read_sidecar(self._root / _SIDECAR)
        if self._new and not (self._root / _TABLE).exists():
            for name in self._folders():
                table.add({_ID: name})
        for label, code in self._new.items():
            table.add({_ID: f"sub-{label}"} | ({self._column: code} if code else {}))
        table.write(draft / _TABLE)
        if table.has_grown and self._column in table.columns and self._column not in described:
            write_json(draft / _SIDECAR, described | {self._column: _CODE})

    def _folders(self) -> list[str]:
        return sorted(path.name for path in self._root.glob("sub-*") if path.is_dir())


def digest(text: str, length: int = 4) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:length]


def _plain(code: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", code.removeprefix("sub-"))[:40]


def _read_sidecar(path: Path) -> dict[str, Any]:
    try:
        described = json.loads(read_small(path)) if path.exists() else {}
    except ValueError as error:
        raise InputError(f"{path} is not JSON ({error}). Correct it, and export again.") from error
    if not isinstance(described, dict):
        raise InputError(f"{path} must be a JSON object with a key for each column. Correct it.")
    return described
