"""The driver's end of the pipe to its dispatcher."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path

from gene_icp.engine.job import Job
from gene_icp.engine.local_ray import local_environment, make_scratch
from gene_icp.engine.messages import Fatal, Reply, Request, Start
from gene_icp.errors import InputError


def resolve_address(address: str | None) -> str | None:
    """The cluster to attach to, or None for a local Ray."""
    address = (address or os.environ.get("RAY_ADDRESS", "")).strip()
    if address in ("", "local"):
        return None
    match = re.fullmatch(r"auto|[^/\s]+:(\d+)", address)
    if not match or int(match[1] or 0) > 65535:
        raise InputError(
            f"cannot use the Ray address {address!r}; run gene-icp on a node of the cluster (or through "
            "`ray job submit`) with the head's HOST:PORT or `auto`, or give `--address local`"
        )
    return address


class Link:
    def __init__(self, job: Job, address: str | None, cpus: int, log: Callable[[str], None]) -> None:
        self._log, self._scratch = log, make_scratch()
        if address:
            environment = {**os.environ, "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
        else:
            environment = local_environment(self._scratch)
        environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._pipe, far_end = Pipe()
        self._output = tempfile.TemporaryFile(dir=self._scratch)  # noqa: SIM115 - `close` closes it
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "gene_icp.engine.dispatcher", str(far_end.fileno())],
                pass_fds=[far_end.fileno()],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                # Ctrl-C is for the driver, which has results to store before Ray may go.
                start_new_session=True,
            )
        self.send(Start(job, address, cpus, self._scratch))

    def send(self, request: Start | Request) -> None:
        with suppress(ConnectionError):  # `receive` reports a dead dispatcher.
            self._pipe.send(request)

    def receive(self, seconds: float) -> Reply | None:
        try:
            return self._pipe.recv() if self._pipe.poll(seconds) else None
        except (EOFError, OSError):
            return Fatal("the connection to Ray broke: its head has died, or this machine ran out of memory")

    def log_output(self) -> None:
        """Keep the end of what Ray and the dispatcher printed, which explains a failure."""
        self._output.seek(max(0, self._output.seek(0, os.SEEK_END) - 8000))
        if printed := self._output.read().decode(errors="replace").strip():
            self._log(f"Output of Ray:\n{printed}")

    def close(self) -> None:
        self._pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        # If the dispatcher was killed or is stuck, its Ray is still in the process group that it leads.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._output.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
