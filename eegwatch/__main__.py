"""The entry point of the ``eegwatch`` command and of ``python -m eegwatch``."""

import sys
from pathlib import Path


def main() -> None:
    """Load and run the command line. Ctrl-C while it loads exits with 130, as it does in a command."""
    try:
        from eegwatch.cli import main as run

        run()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    # -m puts the working folder first on the path, where a user's classifier.py would hide ours.
    if not sys.flags.safe_path and Path(sys.path[0]) != Path(__file__).parent.parent:
        del sys.path[0]
    main()
