"""Real scheduler and worker processes give what this machine gives alone."""

import socket
import sys
import threading

import pytest

pytest.importorskip("distributed")

from forward_models import InputError
from forward_models._numerics.threads import one_thread
from forward_models.fullwave import FullWaveDipoles
from studies import zhang_robust
from synth import LinePlacement, Study
from synth.cli import main
from synth.drivers import registry
from synth.run.workers import connected, spread
from tests.synth.analysis.comparison.same import assert_same
from tests.synth.cluster import started
from tests.synth.small import contents

# The worker that finds the fuse takes it, and dies in the middle of its task.
SCRIPT = """
import contextlib, os, pathlib, psutil
from forward_models import ArrayFactor
from objectives import objective
from synth import LinePlacement, Study, driver

here, calls = pathlib.Path(__file__).parent, []

@objective
def first_gap(design):
    if "ON_THE_CLUSTER" in os.environ:
        calls.append((here / f"worker-{os.getpid()}").touch())
        with contextlib.suppress(FileNotFoundError):
            if len(calls) > 20:
                (here / "fuse").unlink()
                psutil.Process().kill()
    return design["x_wl"][1] - design["x_wl"][0]

def squared(design):
    return design["first_gap"] ** 2

@driver
def corners(problem, rng):
    while True:
        problem.evaluate(rng.random((10, problem.dimensions)).round())

study = Study(ArrayFactor(), LinePlacement(6, 4.0), ["sll_db", squared])
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with started(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.grow_to(2)
        yield cluster


@pytest.fixture
def cluster(running):
    running.grow_to(2)
    return running


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.setattr("synth.report.comparison.write_comparison_report", lambda *given: None)
    monkeypatch.setattr("synth.report.write_run_report", lambda *given: None)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(SCRIPT)
    yield tmp_path / "mine.py"
    registry._REGISTRY.pop("corners")  # it would join every later comparison of all drivers


def synth(line, status=0):
    with pytest.raises(SystemExit) as ended, one_thread():
        main(line.split())
    assert ended.value.code == status


def test_a_comparison_of_a_script_survives_a_killed_worker(cluster, script, tmp_path):
    (tmp_path / "fuse").touch()
    line = f"compare {script} --drivers hybrid,pso,corners --seeds 2 --budget 150"
    synth(f"{line} --out there --scheduler {cluster.address}")
    assert len(cluster.client.nthreads()) == 1 and len([*tmp_path.glob("worker-*")]) == 2
    synth(f"{line} --out here")
    assert_same("here", "there")
    for folder in ("here", "there"):  # what a cluster began, this machine can extend
        synth(f"compare {script} --resume --budget 200 --out {folder}")
    assert_same("here", "there")


def test_a_run_of_a_script_survives_a_killed_worker(cluster, script, tmp_path):
    (tmp_path / "fuse").touch()
    line = f"run {script} --driver ga --budget 300"
    synth(f"{line} --out there --scheduler {cluster.file}")
    assert len(cluster.client.nthreads()) == 1
    synth(f"{line} --out here")
    assert contents(tmp_path / "here") == contents(tmp_path / "there")


@pytest.mark.parametrize(
    ("build", "driver", "budget"),
    [
        (zhang_robust.build, "pso", 100),
        (zhang_robust.build, "hybrid", 60),
        (
            lambda: Study(FullWaveDipoles(), LinePlacement(3, 1.4), ["sll_db", "rcs_sll_db"]),
            "de",
            6,
        ),
    ],
)
def test_costly_populations_score_the_same(build, driver, budget, running, tmp_path):
    def tasks():
        return running.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

    before = tasks()
    for out, scheduler in (("here", None), ("there", running.client)):
        build().run(driver, budget=budget, out=tmp_path / out, scheduler=scheduler, report=False)
    assert contents(tmp_path / "here") == contents(tmp_path / "there")
    assert tasks() > before + 1 and running.client.status == "running"


def test_finite_differences_are_spread_too(running):
    def tasks():
        return running.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

    study, before = Study(FullWaveDipoles(), LinePlacement(3, 1.4), ["sll_db"]), tasks()
    there = study.run("hybrid", budget=45, scheduler=running.client)
    assert there.history.equals(study.run("hybrid", budget=45).history)
    assert tasks() > before + 32 + 3  # more than its first population


def test_a_sweep_keeps_its_order_and_passes_on_errors(running):
    assert list(spread(lambda x: x**2, range(20), running.client)) == [x**2 for x in range(20)]
    with pytest.raises(ZeroDivisionError):
        list(spread(lambda x: 1 / x, [1, 0, 2], running.client))


def test_a_module_that_the_workers_lack_is_named(running, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def double(x): return 2 * x")
    monkeypatch.syspath_prepend(tmp_path)
    from only_here import double

    with pytest.raises(InputError, match="cannot import only_here"):
        list(spread(double, [1], running.client))


def test_another_version_on_a_worker_is_refused(running, monkeypatch):
    monkeypatch.setattr("synth.run.workers.versions", lambda: {"arraysynth": "0.0"})
    with pytest.raises(InputError, match="same version"):
        list(spread(abs, [1], running.client))


def test_no_workers_and_then_no_scheduler_are_plain_errors(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("synth.run.workers._SECONDS_BETWEEN_CHECKS", 0.05)
    with started(tmp_path) as empty, connected(empty.address) as client:
        with monkeypatch.context() as patch, pytest.raises(InputError, match="dask worker tcp"):
            patch.setattr("synth.run.workers._SECONDS_FOR_A_WORKER", 0.1)
            list(spread(abs, [1], client))
        assert "Waiting for a worker" in capsys.readouterr().err
        threading.Timer(0.3, empty.scheduler.kill).start()
        with pytest.raises(InputError, match=r"was lost.*--resume"):
            list(spread(abs, [1], client))


@pytest.mark.parametrize("command", ["run", "compare"])
def test_an_absent_scheduler_is_named(command, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("synth.run.workers._SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        synth(f"{command} lu-helix --scheduler {address} --out {tmp_path / 'out'}", status=2)
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("given", "message"), [(8786, "must be an"), ("no.json", "Cannot read")])
def test_what_is_no_scheduler_is_refused(given, message):
    with pytest.raises(InputError, match=message), connected(given):
        pass


def test_the_extra_is_named_where_dask_is_missing(running, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\]"), connected(running.address):
        pass
