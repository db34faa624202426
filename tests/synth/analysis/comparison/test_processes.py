"""Comparisons on the local cores, from real processes."""

import importlib
import os
import subprocess
import sys
import threading
import time

import psutil
import pytest

from forward_models import InputError
from forward_models._numerics.threads import one_thread
from synth.analysis.comparison import compare
from synth.cli.catalogue import find_study
from synth.run.workers import spread
from tests.synth.analysis.comparison.same import assert_same

# It has no `if __name__` guard. Each worker stalls in its second run, for the kill to find it so.
SCRIPT = """
import os, sys, time
from forward_models import ArrayFactor
from synth import LinePlacement, Study
from synth.analysis.comparison import compare

calls = []

def first_gap(design):
    calls.append(None)
    if "STALL" in os.environ and len(calls) == 530:
        print(os.getpid(), flush=True)
        time.sleep(100)
    return design["x_wl"][1]

print("begun", flush=True)
study = Study(ArrayFactor(), LinePlacement(6, 4.0), ["sll_db", first_gap])
compare(study, ["pso", "random"], 3, 300, out="killed", resume=True, report=False)
"""


@pytest.mark.filterwarnings("ignore:The command does not take")
def test_an_unguarded_script_resumes_after_a_kill(tmp_path):
    (script := tmp_path / "mine.py").write_text(SCRIPT)
    study, out = find_study(str(script))(), tmp_path / "killed"
    environment = os.environ | {"STALL": "1", "NUMBA_NUM_THREADS": "2"}
    with subprocess.Popen(
        [sys.executable, script], cwd=tmp_path, env=environment, stdout=subprocess.PIPE
    ) as process:
        try:
            assert process.stdout.readline().strip() == b"begun"
            workers = [psutil.Process(int(process.stdout.readline())) for _ in range(2)]
            assert process.pid not in [worker.pid for worker in workers]
            with pytest.raises(InputError, match="Another run is writing"):
                compare(study, out=out, resume=True)
        finally:
            process.kill()
    deadline = time.monotonic() + 30
    while any(map(alive, workers)):  # orphans would keep their folders locked
        assert time.monotonic() < deadline
        time.sleep(0.02)

    calls = sys.modules["__study__"].calls
    with one_thread():
        compare(study, out=out, resume=True, report=False)
        assert len(calls) < 6 * 300 - 2 * 450  # each worker had scored over 500
        assert_same(out, compare(study, ["pso", "random"], 3, 300))


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr("synth.run.workers.thread_count", lambda: 2)


def test_workers_see_a_reloaded_module_and_their_death_is_named(two_cores, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for factor in (2, 30):
        (tmp_path / "edited.py").write_text(f"def scale(x): return {factor} * x")
        module = importlib.reload(importlib.import_module("edited"))
        assert list(spread(module.scale, range(9))) == [factor * x for x in range(9)]
    with pytest.raises(InputError, match="worker process died"):
        list(spread(os._exit, [1, 1]))


def test_what_cannot_travel_is_named(two_cores):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to other processes"):
        list(spread(lambda item: lock.locked(), [1, 2]))
