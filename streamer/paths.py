"""Make a path absolute without following its links."""

import os
from pathlib import Path


def absolute(path: Path) -> Path:
    """Return a full path with no ``..`` in it. Links stay: in a DataLad data set they lead to other names."""
    return Path(os.path.abspath(path))  # noqa: PTH100
