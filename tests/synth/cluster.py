"""A real Dask scheduler and workers, as processes that listen on this machine only."""

import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager

from distributed import Client

_PRIVATE = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, stack):
        self.file, self._folder, self._stack = folder / "scheduler.json", folder, stack
        self.scheduler = self._start("scheduler", "--port", "0")
        client = Client(scheduler_file=str(self.file), timeout=60, set_as_default=False)
        self.client = stack.enter_context(client)
        self.address = client.scheduler.address

    def grow_to(self, workers):
        for _ in range(workers - len(self.client.nthreads())):
            self._start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", ".")
        self.client.wait_for_workers(workers, timeout=120)

    def _start(self, role, *options):
        """In a folder of their own, where they cannot import a test's files."""
        program = [sys.executable, "-m", f"distributed.cli.dask_{role}"]
        process = subprocess.Popen(
            [*program, *_PRIVATE, "--scheduler-file", self.file, *options],
            cwd=self._folder,
            env=os.environ | {"ON_THE_CLUSTER": "1"},
            stderr=self._stack.enter_context((self._folder / "log").open("a")),
        )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process


@contextmanager
def started(folder):
    with ExitStack() as stack:
        yield Cluster(folder, stack)
