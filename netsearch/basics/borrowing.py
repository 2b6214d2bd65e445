"""Settings of the caller's process that a run changes for a while. Several of its threads may run at once."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager


class Borrowed:
    """The first thread to enter makes the change, and the last to leave undoes it."""

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change, self._lock, self._users, self._undo = change, threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._change())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


@Borrowed
@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Parallel work is ours to spread, and threads in BLAS would only compete with it."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the threads are limited)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        yield
