"""Compile kernels with numba: once for all processes, and cached on disk wherever that is possible."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_DEFAULTS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_patience_s = 60.0
"""How long to wait for another process that is compiling a kernel, which may have been suspended."""
_watchers: list[Callable[[Path], object]] = []


class KernelBusyError(Exception):
    """Another process is compiling the kernel, and this one does not wait."""


def kernel(**options: Any) -> Callable[[F], F]:
    """Return a decorator like ``numba.njit(**options)`` that keeps the function's type.

    numba refuses to define a cached function when neither the package nor the home folder is writable.
    The kernel is then compiled at each start.
    """
    options = _DEFAULTS | options
    fastmath: Any = options.get("fastmath") or ()
    regroups = fastmath is True or "reassoc" in fastmath

    def decorate(function: F) -> F:
        try:
            dispatcher = numba.njit(cache=True, **options)(function)
        except RuntimeError:
            return cast(F, numba.njit(**options)(function))
        if dispatcher is not function:  # Unless NUMBA_DISABLE_JIT is set.
            lock = Path(dispatcher.stats.cache_path, f"{function.__module__}.{function.__name__}.lock")
            dispatcher.compile = partial(_load_or_compile, dispatcher.compile, lock, regroups)
        return cast(F, dispatcher)

    return decorate


def subroutine(*, allocates: bool = False, **options: Any) -> Callable[[F], F]:
    """Like :func:`kernel`, for a function that only kernels call. It is cached as part of each.

    Unless it ``allocates`` or returns an array, it counts no references, and so compiles sooner.
    """
    return cast(Callable[[F], F], register_jitable(_nrt=allocates, **_DEFAULTS | options))


@contextmanager
def on_compiling(watcher: Callable[[Path], object]) -> Iterator[None]:
    """Call ``watcher`` with the cache's folder whenever a kernel is not there, before it is compiled."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def never_wait() -> None:
    """Make this process raise :class:`KernelBusyError` for a kernel that another is compiling."""
    global _patience_s
    _patience_s = 0.0


class _NotCachedError(Exception):
    pass


class _OnlyCached(event.Listener):  # type: ignore[misc]
    def on_start(self, _event: Any) -> None:
        raise _NotCachedError

    def on_end(self, _event: Any) -> None:
        pass


def _load_or_compile(load: Callable[[Any], Any], lock: Path, regroups: bool, signature: Any) -> Any:
    """Load a kernel from the cache. If it is missing, one process compiles it while the others wait."""
    with global_compiler_lock, ExitStack() as held:
        with suppress(_NotCachedError), event.install_listener("numba:compile", _OnlyCached()):
            return load(signature)
        from filelock import FileLock, Timeout

        for watcher in tuple(_watchers):
            watcher(lock.parent)
        try:
            held.enter_context(FileLock(lock, timeout=_patience_s))
        except Timeout as error:
            if not _patience_s:
                raise KernelBusyError from error
        except (OSError, NotImplementedError):
            pass  # Some network file systems have no locks.
        # The kernels spell out their vectors, so LLVM's higher levels only take longer. One that may regroup
        # its sums keeps the level at which models were trained, since the level could change its last bits.
        if not regroups and (level := numba.config.OPT) > 1:
            held.callback(setattr, numba.config, "OPT", level)
            numba.config.OPT = type(level)(1)
        return load(signature)
