"""The process that talks to Ray on the driver's behalf: `python -m gene_icp.engine.dispatcher FD`.

Ray changes the environment and signal handlers of the process that uses it, and ends or hangs that process
when the head dies. Here it can do neither to the driver. And when the driver dies, however abruptly, the
pipe between the two closes, and this process takes its Ray down.
"""

import os
import pickle
import queue
import shutil
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

from gene_icp import __version__
from gene_icp.engine.job import Shared, Unit
from gene_icp.engine.local_ray import local_options
from gene_icp.engine.messages import Alive, Done, Fatal, Keep, Lost, Reply, Request, Start, Submit
from gene_icp.errors import RunError

_POLL_SECONDS = 0.02
_QUIET_POLL_SECONDS = 0.2
"""The driver sends work in answer to a result. Long after the last one, frequent looks would waste a CPU."""


def _on_worker(version: str, pickled: bytes, shared: Shared) -> Any:
    """Being in __main__, this travels by value, and so can speak up where gene-icp differs or is missing."""
    # `compute` limits the libraries that are loaded already. This is for those that a job loads later.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    try:
        from gene_icp import __version__ as installed
    except ImportError:
        installed = ""
    if installed != version:
        found = f"gene-icp {installed}" if installed else "no gene-icp"
        return f"a worker on {socket.gethostname()} has {found}; install version {version} on every node"
    from gene_icp.engine.batch import compute

    job, batch = pickle.loads(pickled)
    return compute(job, batch, shared)


class Dispatcher:
    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._sending = pipe, threading.Lock()
        self._start: Start = pipe.recv()
        self._requests: queue.Queue[Request] = queue.Queue()
        self._connected = threading.Event()
        self._builder = ThreadPoolExecutor(1)
        self._stages: dict[Unit, Future[Any]] = {}
        self._waiting: list[Submit] = []
        self._running: dict[Any, int] = {}
        self._last_result = time.monotonic()

    def serve(self) -> None:
        for duty in (self._dispatch, self._watch_head):
            threading.Thread(target=self._report_errors, args=[duty], daemon=True).start()
        threading.Thread(target=self._listen, daemon=True).start()
        # Ray's processes die with the thread that started them, so that must be this one.
        self._report_errors(self._connect)
        threading.Event().wait()

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._requests.put(self._pipe.recv())
        self._end()

    def _end(self) -> None:
        """Nothing of a local Ray is worth saving, and this works even while Ray is starting or stuck."""
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
        shutil.rmtree(self._start.scratch, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)

    def _connect(self) -> None:
        start = self._start
        if start.address:
            _knock(start.address)
            options: dict[str, Any] = {"address": start.address}
        else:
            options = local_options(start.scratch, start.cpus, start.job.shared_bytes)
        import ray

        try:
            ray.init(**options, log_to_driver=False)
        except ray.exceptions.AuthenticationError as error:
            raise RunError(
                f"the Ray cluster at {start.address} needs its access token; set RAY_AUTH_TOKEN or "
                f"RAY_AUTH_TOKEN_PATH to the one it was started with. Ray says: {_first_line(error)}"
            ) from error
        except Exception as error:
            if not start.address:
                raise
            raise RunError(
                f"cannot join the Ray cluster at {start.address}; run gene-icp on one of its nodes, with the "
                f"same versions of Python and Ray. Ray says: {_first_line(error)}"
            ) from error
        # The driver retries. Ray would retry a task that ran out of memory without end.
        self._task = ray.remote(num_cpus=1, max_retries=0)(_on_worker)
        self._connected.set()

    def _watch_head(self) -> None:
        self._connected.wait()
        import ray

        while True:
            with suppress(ray.exceptions.RayError):  # The driver judges how long a silence may last.
                self._send(Alive(int(ray.cluster_resources().get("CPU", 0))))
            time.sleep(0.5)

    def _dispatch(self) -> None:
        while True:
            with suppress(queue.Empty):
                self._handle(self._requests.get(block=not self._running, timeout=_POLL_SECONDS))
                continue
            self._submit_ready()
            if self._running:
                self._collect()

    def _handle(self, request: Request) -> None:
        if isinstance(request, Keep):
            self._stages = {stage: built for stage, built in self._stages.items() if stage in request.stages}
            for stage in request.stages:
                if stage not in self._stages:
                    # Later stages are built beside busy workers, which keep half of the CPUs.
                    threads = max(1, self._start.cpus // (2 if self._stages else 1))
                    self._stages[stage] = self._builder.submit(self._build, stage, threads)
        else:
            self._waiting.append(request)

    def _build(self, stage: Unit, threads: int) -> Any:
        # Ray forks while it starts, which deadlocks if another thread is inside OpenBLAS.
        self._connected.wait()
        import ray

        with threadpool_limits(threads):
            shared = dict(self._start.job.prepare(stage))
        # An object dies with its owner, so no worker may own this one.
        return ray.put(shared)

    def _submit_ready(self) -> None:
        for request in [one for one in self._waiting if self._stages[one.batch.stage].done()]:
            self._waiting.remove(request)
            shared = self._stages[request.batch.stage].result()
            pickled = pickle.dumps((self._start.job, request.batch))
            self._running[self._task.remote(__version__, pickled, shared)] = request.number

    def _collect(self) -> None:
        import ray

        quiet = time.monotonic() - self._last_result > 5 * _POLL_SECONDS
        finished, _ = ray.wait(list(self._running), timeout=_QUIET_POLL_SECONDS if quiet else _POLL_SECONDS)
        for ready in finished:
            number, self._last_result = self._running.pop(ready), time.monotonic()
            try:
                answer = ray.get(ready)
            except ray.exceptions.RayTaskError as error:
                self._send(Lost(number, f"{type(error.cause).__name__}: {_first_line(error.cause)}"))
            except ray.exceptions.RayError as error:
                self._send(Lost(number, f"its worker died ({type(error).__name__}: {_first_line(error)})"))
            else:
                self._send(Fatal(answer) if isinstance(answer, str) else Done(number, answer))

    def _report_errors(self, duty: Callable[[], None]) -> None:
        try:
            duty()
        except Exception as error:
            traceback.print_exc()
            self._send(
                Fatal(str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}")
            )

    def _send(self, reply: Reply) -> None:
        with self._sending, suppress(OSError):  # If the driver is gone, `_listen` is about to notice.
            self._pipe.send(reply)


def _knock(address: str) -> None:
    """Ray keeps trying a dead address for many minutes."""
    if address != "auto":
        host, _, port = address.rpartition(":")
        try:
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        except OSError as error:
            raise RunError(
                f"cannot reach a Ray cluster at {address} ({error.strerror or error}); check the address and "
                "that the head is running, or leave out --address and RAY_ADDRESS to run on this machine"
            ) from error


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0]


if __name__ == "__main__":
    Dispatcher(Connection(int(sys.argv[1]))).serve()
