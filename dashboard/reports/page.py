"""Fills a report's template. Every value is escaped, so names and notes stay text."""

from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from classifier.messages import DISCLAIMER, probability
from dashboard.state.wording import clock
from streamer.errors import InputError

_MISSING = "\N{EN DASH}"


def number(value: float | None, decimals: int = 2) -> str:
    """Format a number, or a dash where there is none.

    >>> number(0.456)
    '0.46'
    """
    return _MISSING if value is None or value != value else f"{value:.{decimals}f}"


def percent(share: float | None, decimals: int = 0) -> str:
    """Format a share of 1.

    >>> percent(0.456)
    '46%'
    """
    return _MISSING if share is None or share != share else f"{share:.{decimals}%}"


def significant(value: float | None, digits: int = 3) -> str:
    """Format a number of any size to so many significant digits.

    >>> significant(12345.6), significant(0.05), significant(0.00001234, 2)
    ('12,346', '0.0500', '1.2e-05')
    """
    if value is None or value != value:
        return _MISSING
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) - 0.5 else f"{value:#.{digits}g}".rstrip(".")


def render(template: str, **values: Any) -> str:
    """Return the page for a file of ``templates/``, which extends ``base.html``."""
    return fill(template, disclaimer=DISCLAIMER, version=version("eegwatch"), **values)


def fill(template: str, **values: Any) -> str:
    """Return any file of ``templates/`` with these values filled in."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("dashboard.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=number, percent=percent, significant=significant, clock=clock, probability=probability
    )
    return environment


def write(page: str, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(page, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(
            f"Cannot write the report {path}: {error.strerror}. Choose another place with --out."
        ) from error
