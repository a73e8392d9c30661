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
_watchers: list[Callable[[Path | None], object]] = []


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
            dispatcher = numba.njit(**options)(function)
        if dispatcher is not function:  # Unless NUMBA_DISABLE_JIT is set.
            dispatcher.compile = partial(_load_or_compile, dispatcher, dispatcher.compile, regroups)
        return cast(F, dispatcher)

    return decorate


def subroutine(*, allocates: bool = False, **options: Any) -> Callable[[F], F]:
    """Return a decorator like :func:`kernel`, for a function that only kernels call and cache.

    Unless it ``allocates`` or returns an array, it counts no references, and so compiles sooner.
    """
    return cast(Callable[[F], F], register_jitable(_nrt=allocates, **_DEFAULTS | options))


@contextmanager
def on_compiling(watcher: Callable[[Path | None], object]) -> Iterator[None]:
    """Call ``watcher`` before any kernel is compiled, with the cache's folder if there is one."""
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
    """A kernel is not in numba's cache."""


class _OnlyCached(event.Listener):  # type: ignore[misc]
    """A listener that stops numba as it begins to compile, so that only the cache is tried."""

    def on_start(self, _event: Any) -> None:
        raise _NotCachedError

    def on_end(self, _event: Any) -> None:
        pass


def _load_or_compile(dispatcher: Any, load: Callable[[Any], Any], regroups: bool, signature: Any) -> Any:
    """Load a kernel from the cache. If it is missing, one process compiles it while the others wait."""
    with global_compiler_lock, ExitStack() as held:
        with suppress(_NotCachedError), event.install_listener("numba:compile", _OnlyCached()):
            return load(signature)
        cache = Path(folder) if (folder := dispatcher.stats.cache_path) else None
        for watcher in tuple(_watchers):
            watcher(cache)
        if cache:
            held.enter_context(_sole_writer(dispatcher, cache))
        # The kernels spell out their vectors, so LLVM's higher levels only take longer. One that may regroup
        # its own sums keeps the level at which models were trained, which could decide its last bits.
        if not regroups and (level := numba.config.OPT) > 1:
            held.callback(setattr, numba.config, "OPT", level)
            numba.config.OPT = type(level)(1)
        return load(signature)


@contextmanager
def _sole_writer(dispatcher: Any, cache: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    name = f"{dispatcher.py_func.__module__.rpartition('.')[2]}.{dispatcher.__name__}"
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(cache / f"{name}.lock", timeout=_patience_s))
            # numba writes its index before the code, and uses a file's name again after an upgrade. A reader
            # in between, or a kill, would pair the new index with the old code.
            files = dispatcher._cache._cache_file
            if not files._load_index():
                for stale in cache.glob(Path(files._index_name).with_suffix(".*.nbc").name):
                    stale.unlink()
        except Timeout as error:
            if not _patience_s:
                raise KernelBusyError from error
        except (OSError, NotImplementedError, AttributeError):
            pass  # Some network file systems have no locks, and numba may keep its files otherwise.
        yield
