"""Finds the text of a recipe, by the name of a shipped one or by path."""

from collections.abc import Sequence
from pathlib import Path

from streamer.errors import InputError

FOLDER = Path(__file__).parent / "recipes"
MAX_BYTES = 2**20


def shipped_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def plain_recipe(families: Sequence[str]) -> str:
    """Return a recipe with the usual preprocessing, and a ridge-logistic member for each of some families."""
    return "\n".join(
        f'[[families]]\nfamily = "{name}"\n\n'
        f'[[members]]\nname = "{name}"\nmodel = "logistic"\nfeatures = ["{name}/*"]\nc = 0.1\n'
        for name in families
    )


def read_recipe(name_or_path: str) -> tuple[str, str]:
    """Return a recipe's name and text."""
    path = FOLDER / f"{name_or_path}.toml" if name_or_path in shipped_names() else Path(name_or_path)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InputError(f"{name_or_path} is over 1 MB, so it is not a recipe. Give a TOML file.")
        return path.stem, data.decode("utf-8-sig")
    except OSError as error:
        raise InputError(
            f"The recipe {name_or_path} cannot be read ({error.strerror}). "
            f"Give a TOML file or one of: {', '.join(shipped_names())}."
        ) from error
    except UnicodeDecodeError as error:
        raise InputError(
            f"{name_or_path} is not UTF-8 text, so it is not a recipe. Give a TOML file."
        ) from error
