"""``eegwatch recipes``."""

import sys
from typing import Annotated

from typer import Argument

from streamer.errors import InputError


def recipes(
    name: Annotated[str | None, Argument(help="Print this recipe, to copy and edit.")] = None,
) -> None:
    """List the training recipes, or print one."""
    import tomllib

    from classifier.training.recipe_files import read_recipe, shipped_names
    from eegwatch.cli.output import results

    names = shipped_names()
    if name in names:
        sys.stdout.write(read_recipe(name)[1])
    elif name is not None:
        raise InputError(f"There is no recipe {name}. Choose from: {', '.join(names)}.")
    else:
        for each in names:
            description = tomllib.loads(read_recipe(each)[1]).get("description", "")
            results.print(f"{each:{max(map(len, names))}}  {description}", soft_wrap=True)
