"""Compile kernels with numba, cached on disk wherever that is possible."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[F], F]:
    """Return a decorator like ``numba.njit(**options)`` that keeps the function's type.

    numba refuses to define a cached function when neither the package nor the home folder is writable.
    The kernel is then compiled at each start.
    """
    options = {"nogil": True, "error_model": "numpy"} | options

    def decorate(function: F) -> F:
        try:
            return cast(F, numba.njit(cache=True, **options)(function))
        except RuntimeError:
            return cast(F, numba.njit(**options)(function))

    return decorate
