"""Runs a sweep on a Dask cluster, whose workers need not share a file system with this machine."""

import contextlib
import logging
import math
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, wait
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from hostsim.errors import InputError, RunError
from hostsim.files import replacing
from hostsim.result import Result
from hostsim.studies.pool import Failure, attempt
from hostsim.studies.runs import run_tables
from hostsim.studies.sweep.grid import Backend, Grid, Outcomes, Run
from hostsim.studies.sweep.inputs import POLICY_C, InputFile, places_of_copies, with_values

T = TypeVar("T")

MAX_SHIPPED_BYTES = 1 << 30
CONNECT_TIMEOUT_S = 10
REPLACEMENT_WAIT_S = 600  # for a new worker, once the last has gone
_ROLL_CALL_S = 1.0
_SUBMITTED_AHEAD = 4096  # keeps the scheduler's graph small, and any real cluster busy
_SCHEDULER_GONE = "the scheduler has gone. Run the same command again to resume."


@contextlib.contextmanager
def connect(address: str, grid: Grid, notify: Callable[[str], object]) -> Iterator[Backend]:
    if sum(file.size for file in grid.files) > MAX_SHIPPED_BYTES:
        raise InputError(
            "the recordings are over 1 GiB in all, the most that is sent to a cluster. "
            "Compress them, or split the sweep."
        )
    if not address.strip():
        raise InputError("--scheduler takes an address, such as tcp://127.0.0.1:8786.")
    distributed = _import_dask()
    logging.disable()  # Dask logs a traceback for each fault, which we report in one line
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r:.100}: {error}. "
            "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
        ) from None
    with contextlib.closing(client):
        yield partial(_run_on, client, _Workforce(client, notify))


class _Workforce:
    """Dask keeps tasks for ever when no worker is left, and says nothing."""

    def __init__(self, client: Any, notify: Callable[[str], object]) -> None:
        self._client, self._notify = client, notify
        self._present = bool(client.nthreads())
        self._deadline_s = math.inf  # a batch queue may take hours to give the first
        if not self._present:
            notify("the scheduler has no workers yet. The sweep waits for one.")

    def during(self, blocking: Callable[[], T]) -> T:
        """Call it, and give up on it if the workers stay away."""
        outcome: Future[T] = Future()

        def call() -> None:
            try:
                outcome.set_result(blocking())
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=call, daemon=True).start()
        while not wait([outcome], _ROLL_CALL_S).done:
            self._call_roll()
        self._present = True  # or there would be no outcome
        return outcome.result()

    def _call_roll(self) -> None:
        try:
            present = bool(self._client.nthreads())
        except Exception:  # Dask has no one error for a closed client
            raise RunError(_SCHEDULER_GONE) from None
        if self._present and not present:
            self._deadline_s = time.monotonic() + REPLACEMENT_WAIT_S
            self._notify(
                f"the scheduler's last worker has gone. The sweep waits {REPLACEMENT_WAIT_S:g} s "
                "for another."
            )
        self._present = present
        if not present and time.monotonic() > self._deadline_s:
            raise RunError(
                "the scheduler has no workers left. Start one, and run the same command again "
                "to resume."
            )


def _import_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dualeh[cluster]'.") from None
    return distributed


def _run_on(client: Any, workforce: _Workforce, runs: Sequence[Run]) -> Outcomes:
    files = {file for run in runs for file in run.point.files.values()}
    contents = {file: _ship(client, file) for file in files}
    waiting, places = iter(enumerate(runs)), {}
    running, release = _import_dask().as_completed(loop=client.loop), version("dualeh")

    def submit(count: int) -> None:
        for _, (place, run) in zip(range(count), waiting, strict=False):
            needed = {key: contents[file] for key, file in run.point.files.items()}
            future = client.submit(_work, release, run, needed, pure=False)
            places[future.key] = place
            running.add(future)

    lost = RunError(_SCHEDULER_GONE)

    def collect() -> tuple[int, Result | Failure]:
        future = next(running)
        try:
            outcome = future.result()  # which waits again if its worker has died since
        except Exception as error:
            if future.cancelled() or client.status != "running":
                raise lost from None
            outcome = Failure(f"{type(error).__name__}: {error}")
        return places.pop(future.key), outcome

    submit(_SUBMITTED_AHEAD)
    while places:
        yield workforce.during(collect)
        if client.status != "running":
            raise lost
        submit(1)


def _ship(client: Any, file: InputFile) -> Any:
    """As a task and not scattered, so that the scheduler can replace a dead worker's copy."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, Path(file.path).read_bytes(), key=f"file-{file.sha256}")


def _work(release: str, run: Run, contents: Mapping[str, bytes]) -> Result | Failure:
    """This runs on a worker."""
    if version("dualeh") != release:
        return Failure(f"a worker has dualeh {version('dualeh')}. Install {release} on them all.")
    folder = Path(_import_dask().get_worker().local_directory)
    files = run.point.files
    copies = {key: folder / place for key, place in places_of_copies(files).items()}
    for key, copy in copies.items():
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            with replacing(copy) as scratch:
                scratch.write_bytes(contents[key])
    paths = {key: str(copy) for key, copy in copies.items() if key != POLICY_C}
    outcome = attempt(run_tables, {**with_values(run.point.tables, paths), "seed": run.seed})
    if isinstance(outcome, Failure):
        for key, copy in copies.items():
            outcome = Failure(outcome.message.replace(str(copy), files[key].path))
    return outcome
