"""Where blocks can be sent: an executor, a Dask cluster, or processes of our own."""

import contextlib
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from .. import __version__, checks
from .agenda import Block
from .blocks import Made, make_pickled_runs, make_runs
from .design import Case
from .importing import pickled

_MOST_PROCESSES = 4096
_THREAD_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"
_SECONDS_BETWEEN_COUNTS = 2.0


class Workers:
    """Any `concurrent.futures` executor. Each block gets `threads` threads."""

    def __init__(self, executor: Any, threads: int) -> None:
        self.threads, self._executor = threads, executor
        self._count = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        self._owned = False
        self._latest: tuple[Case, bytes] | None = None

    def count(self) -> int:
        """How many blocks can run at once."""
        return int(self._count)

    def check(self, cases: list[Case]) -> None:
        """Refuse an objective or an initializer that can't reach the workers."""
        if isinstance(self._executor, ThreadPoolExecutor):
            return
        parts: dict[str, Any] = {f"init {c.key.init!r}": c.plan.initializer for c in cases}
        parts |= {
            f"problem {c.key.problem!r}": c.plan.task for c in cases if not c.subject.built_in
        }
        for name, part in parts.items():
            try:
                pickled(part)
            except Exception as error:
                raise TypeError(
                    f"{name} can't be pickled for other processes ({error}): "
                    "run it on threads, or call it from a function in a module that they import"
                ) from None

    def submit(self, block: Block, seed: int) -> Future[Made]:
        case = block.case
        call: tuple[Any, ...] = make_runs, case.plan
        if not isinstance(self._executor, ThreadPoolExecutor):
            if self._latest is None or self._latest[0] is not case:
                self._latest = case, pickled(case.plan)
            call = make_pickled_runs, __version__, self._latest[1]
        try:
            future: Future[Made] = self._executor.submit(
                *call, case.subject.optimum, seed, block.runs, self.threads
            )
        except BrokenProcessPool as error:
            future = Future()
            future.set_exception(error)
        return future

    def cancel(self, future: Future[Made]) -> None:
        if not self._owned:  # our own processes are about to be killed
            future.cancel()

    def is_death(self, error: BaseException) -> bool:
        """Whether a block's exception says that its worker died."""
        return isinstance(error, BrokenProcessPool)

    def recover(self) -> None:
        """Get ready for more blocks after a death. A pool of processes is then of no more use."""
        warnings.warn("a worker died, so the study goes on with new processes", stacklevel=2)
        self.start_processes(self.count())

    def start_processes(self, count: int) -> None:
        from joblib.externals import loky

        self.close()
        limits = dict.fromkeys(_THREAD_LIMITS, str(self.threads))
        self._executor = loky.ProcessPoolExecutor(
            count, initializer=_serve, initargs=(os.getpid(),), env=limits
        )
        self._count, self._owned = count, True

    def close(self) -> None:
        if self._owned:
            self._executor.shutdown(kill_workers=True)


class DaskWorkers(Workers):
    """A cluster, whose workers may come and go. Dask itself runs a lost block again."""

    def __init__(self, client: Any, threads: int) -> None:
        super().__init__(client.get_executor(pure=False), threads)
        self._client, self._counted = client, -_SECONDS_BETWEEN_COUNTS

    def count(self) -> int:
        if time.monotonic() - self._counted >= _SECONDS_BETWEEN_COUNTS:
            if self._client.status != "running":
                raise ConnectionError("the Dask scheduler is gone. The finished runs are stored")
            before, self._count = self._count, sum(self._client.nthreads().values())
            self._counted = time.monotonic()
            if before and not self._count:
                warnings.warn("the Dask cluster has no workers, so the study waits", stacklevel=2)
        return max(int(self._count), 1)

    def is_death(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker)

    def recover(self) -> None:
        """The cluster replaces its own workers."""


@contextlib.contextmanager
def engage(executor: Any, processes: int | None, threads: int | None) -> Iterator[Workers | None]:
    """The workers that the options ask for, or None for this process's threads."""
    each = 1 if threads is None else checks.whole("threads", threads, 1)
    if executor is not None and processes is not None:
        raise ValueError("give processes, or an executor or scheduler, but not both")
    with contextlib.ExitStack() as stack:
        if isinstance(executor, str):
            executor = stack.enter_context(_connect(executor))
        if processes is not None:
            workers = Workers(None, each)
            workers.start_processes(checks.whole("processes", processes, 1, _MOST_PROCESSES))
        elif executor is None:
            yield None
            return
        elif hasattr(executor, "get_executor"):
            workers = DaskWorkers(executor, each)
        elif hasattr(executor, "submit") and not isinstance(executor, type):
            workers = Workers(executor, each)
        else:
            raise TypeError(
                "executor must be a concurrent.futures executor, a Dask client or a scheduler's "
                f"address, got {checks.shown(executor)}"
            )
        stack.callback(workers.close)
        yield workers


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            'a scheduler needs Dask, which isn\'t installed: pip install "dask[distributed]"'
        ) from None
    if not address.strip():
        raise ValueError("the scheduler's address is empty")
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"can't reach a Dask scheduler at {address}: {error}") from None


def _serve(parent: int) -> None:
    """In a new worker: leave Ctrl-C to the study's process, and don't outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
