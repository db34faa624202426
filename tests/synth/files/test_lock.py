"""A folder's lock where the file system has no flock."""

import errno
import subprocess
import sys

import pytest

from forward_models import InputError
from synth.store import lock
from synth.store.folder import claimed

fcntl = pytest.importorskip("fcntl")

HOLDER = """
import runpy, socket, sys
from pathlib import Path
socket.gethostname = lambda name=sys.argv[3] or socket.gethostname(): name
marked = runpy.run_path(sys.argv[1])["_marked"]
marked.__wrapped__.__globals__["_SECONDS_BETWEEN_BEATS"] = 0.02
with marked(Path(sys.argv[2], ".owner")):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK])
def no_flock(request, monkeypatch):
    def flock(*arguments):
        raise OSError(request.param, "No locks")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "_SECONDS_BETWEEN_BEATS", 0.02)


@pytest.mark.parametrize("host", ["", "another-node"])
def test_a_live_job_holds_its_folder_and_a_killed_one_does_not(
    tmp_path, no_flock, monkeypatch, host
):
    command = [sys.executable, "-c", HOLDER, lock.__file__, tmp_path, host]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as job:
        assert job.stdout.readline()
        with pytest.raises(InputError, match="Another run is writing"), claimed(tmp_path, ["a"]):
            pass
        job.kill()
    assert (tmp_path / ".owner").exists()
    monkeypatch.setattr(lock, "_SECONDS_OF_SILENCE", 0.1)
    with claimed(tmp_path, ["a"], resume=True):
        assert b"another-node" not in (tmp_path / ".owner").read_bytes()
    assert not list(tmp_path.iterdir())


def test_a_marker_that_was_never_finished_is_taken_over(tmp_path, no_flock, monkeypatch):
    monkeypatch.setattr(lock, "_SECONDS_OF_SILENCE", 0.1)
    (tmp_path / ".owner").touch()
    (tmp_path / ".lock").touch()
    with claimed(tmp_path, ["a"], resume=True):
        assert b"pid" in (tmp_path / ".owner").read_bytes()
