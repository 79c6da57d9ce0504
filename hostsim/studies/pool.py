"""Worker processes on this machine.

Unlike those of `multiprocessing`, they end with the host however it dies, they end at once on
Ctrl-C, and one that crashes costs only its own task.
"""

import contextlib
import io
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any, Self, TypeVar, cast

from boards.errors import NodeError, NodeUnavailable
from boards.host.process import Child
from hostsim.errors import InputError, RunError

Task = TypeVar("Task")
Value = TypeVar("Value")

_START = "import sys; sys.path[:] = sys.argv[1:]; from hostsim.studies.pool import serve; serve()"


@dataclass(frozen=True)
class Failure:
    message: str
    bad_input: bool = False

    def error(self) -> Exception:
        return InputError(self.message) if self.bad_input else RunError(self.message)


def attempt(function: Callable[[Task], Value], task: Task) -> Value | Failure:
    try:
        return function(task)
    except (InputError, NodeUnavailable) as error:
        return Failure(str(error), bad_input=True)
    except (RunError, NodeError) as error:
        return Failure(str(error))
    except Exception as error:  # whatever befell this run, the others go on
        return Failure(f"{type(error).__name__}: {error}")


def serve() -> None:
    """The worker's side: tasks on standard input, outcomes on standard output."""
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    with contextlib.suppress(EOFError):
        while True:
            pickle.dump(attempt(*pickle.load(requests)), replies)
            replies.flush()


class _Worker:
    def __init__(self) -> None:
        self.child = Child([sys.executable, "-c", _START, *sys.path])
        self._replies = io.BufferedReader(cast(io.RawIOBase, self.child.stdout))

    def call(self, function: Callable[[Any], Any], task: object) -> Any:
        request = memoryview(pickle.dumps((function, task)))
        while request:
            request = request[self.child.stdin.write(request) :]
        return pickle.load(self._replies)


class Pool:
    """With one job, tasks run in this process. Workers start when they are first needed."""

    def __init__(self, jobs: int) -> None:
        self._threads = ThreadPoolExecutor(jobs) if jobs > 1 else None
        self._workers: dict[int, _Worker] = {}  # by the thread that feeds each
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._threads is None:
            return
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.child.kill()
        self._threads.shutdown()
        for worker in self._workers.values():
            worker.child.close()

    def as_done(
        self, function: Callable[[Task], Value], tasks: Iterable[Task]
    ) -> Iterator[tuple[int, Value | Failure]]:
        """The place and outcome of each task, as it ends. `function` must be importable."""
        if self._threads is None:
            yield from enumerate(attempt(function, task) for task in tasks)
            return
        places = {
            self._threads.submit(self._call, function, task): place
            for place, task in enumerate(tasks)
        }
        for future in as_completed(places):
            yield places.pop(future), future.result()

    def _call(self, function: Callable[[Task], Value], task: Task) -> Value | Failure:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                return Failure("the study was stopped.")
            if thread not in self._workers:
                self._workers[thread] = _Worker()
            worker = self._workers[thread]
        try:
            return cast("Value | Failure", worker.call(function, task))
        except (EOFError, OSError, pickle.UnpicklingError):
            with self._lock:
                del self._workers[thread]
            ending = worker.child.ending() or "stopped answering"
            worker.child.close()
            return Failure(f"the worker process {ending}.\n{worker.child.stderr_tail()}".strip())
