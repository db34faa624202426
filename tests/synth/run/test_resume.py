"""Nothing is lost: every way of stopping ends in the files of an unbroken run."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from forward_models import DipoleArray, InputError
from synth import LinePlacement, Study, load
from tests.synth.small import DRIVERS, OBJECTIVES, TABLES, contents, small

# It stalls mid-run, so that the signal is sure to find it unfinished.
STALLING = """
import sys, time
from tests.synth.small import small
def stall(done, budget, best):
    if done > 1500:
        print(flush=True)
        time.sleep(100)
small().run(sys.argv[1], budget=3000, out=sys.argv[2], progress=stall)
"""


def run(out, driver="pso", budget=3000, study=None, **options):
    return (study or small()).run(driver, budget=budget, out=out, report=False, **options)


def stalled(driver, out):
    command = [sys.executable, "-c", STALLING, driver, out]
    process = subprocess.Popen(command, cwd=Path(__file__).parents[3], stdout=subprocess.PIPE)
    assert process.stdout.readline()
    process.stdout.close()
    return process


def stop_at(count, error=KeyboardInterrupt):
    def progress(done, budget, best):
        if done >= count:
            raise error

    return progress


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_killed_process_resumes(driver, tmp_path):
    process = stalled(driver, tmp_path / "killed")
    with pytest.raises(InputError, match="Another run is writing"):
        run(tmp_path / "killed", driver, resume=True)
    process.kill()
    process.wait()
    kept = (tmp_path / "killed/journal.bin").read_bytes()
    assert len(kept) > 500 * 10 * 8  # all that was scored
    run(tmp_path / "killed", driver, resume=True)
    run(tmp_path / "whole", driver)
    assert contents(tmp_path / "killed") == contents(tmp_path / "whole")
    assert (tmp_path / "killed/journal.bin").read_bytes().startswith(kept)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_writes_the_best_so_far(tmp_path):
    process = stalled("hybrid", tmp_path)
    process.send_signal(signal.SIGINT)
    process.wait(60)
    result = load(tmp_path)
    assert result.summary["stop_reason"] == "interrupted"
    assert 1400 < result.summary["evaluations"] < 3000 and len(result.best) == 8


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_larger_budget_extends_a_run(driver, tmp_path):
    for budget in (777, 1130, 2000):
        run(tmp_path / "grown", driver, budget, resume=True)
    run(tmp_path / "whole", driver, 2000)
    assert contents(tmp_path / "grown") == contents(tmp_path / "whole")


@pytest.mark.parametrize("when", [500, 1700])
def test_a_polished_run_resumes(when, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "broken", "ga", 2000, polish=True, progress=stop_at(when))
    small().run(out=tmp_path / "broken", resume=True, report=False)
    run(tmp_path / "whole", "ga", 2000, polish=True)
    assert contents(tmp_path / "broken") == contents(tmp_path / "whole")


@pytest.mark.parametrize("driver", ["hybrid", "nsga2"])
@pytest.mark.parametrize("share", [0.0001, 0.005, 0.37, 0.9999])
def test_a_torn_journal_resumes(driver, share, tmp_path):
    run(tmp_path / "whole", driver, 1500)
    whole = (tmp_path / "whole/journal.bin").read_bytes()
    (tmp_path / "torn").mkdir()
    (tmp_path / "torn/journal.bin").write_bytes(whole[: int(share * len(whole))])
    run(tmp_path / "torn", driver, 1500, resume=True)
    assert contents(tmp_path / "torn") == contents(tmp_path / "whole")


def test_a_failing_objective_costs_no_finished_evaluations(tmp_path):
    calls, fail_at = [], 450

    def fragile(design):
        calls.append(None)
        return design["sll_db"] / (len(calls) != fail_at)

    study = small([fragile, "rcs_sll_db"])
    with pytest.raises(ZeroDivisionError):
        run(tmp_path / "broken", budget=800, study=study)
    assert load(tmp_path / "broken").summary["stop_reason"] == "error"
    run(tmp_path / "broken", budget=800, study=study, resume=True)
    assert len(calls) < 800 + 60  # one population again, at most
    run(tmp_path / "whole", budget=800, study=study)
    assert contents(tmp_path / "broken") == contents(tmp_path / "whole")


def test_a_full_disk_is_named_and_survived(tmp_path, monkeypatch):
    room, write = [50_000], os.write

    def filling(file, data):
        if not room[0]:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        room[0] -= (written := write(file, data[: room[0]]))
        return written

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"No space.*--resume"):
        patch.setattr("synth.store.journal.os.write", filling)
        run(tmp_path / "full")
    run(tmp_path / "full", resume=True)
    run(tmp_path / "whole")
    assert contents(tmp_path / "full") == contents(tmp_path / "whole")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"driver": "ga"}, "driver was pso and is now ga"),
        ({"population": 20}, "population was 50 and is now 20"),
        ({"budget": 100}, "budget was 200 and is now 100"),
        ({"study": small(elements=9)}, "elements was 8 and is now 9"),
        ({"study": small(weights=[1, 2, 1])}, "weights"),
        ({"study": small(constraints=["sll_db <= -10"])}, "constraints"),
        (
            {"study": Study(DipoleArray(75), LinePlacement(8, 5.2), OBJECTIVES)},
            "load_ohm was 50.0 and is now 75",
        ),
    ],
)
def test_changed_settings_are_named_and_refused(change, message, tmp_path):
    run(tmp_path, budget=200)
    before = contents(tmp_path, ["journal.bin", "best.csv"])
    with pytest.raises(InputError, match=message):
        run(tmp_path, **{"budget": 200} | change, resume=True)
    assert contents(tmp_path, before) == before


def test_an_edited_objective_is_refused(tmp_path):
    run(tmp_path, budget=100, study=small([lambda design: design["x_wl"][1]]))
    with pytest.raises(InputError, match="lambda has changed"):
        run(tmp_path, budget=200, study=small([lambda design: design["x_wl"][2]]), resume=True)


def test_a_users_driver_that_cannot_be_replayed_starts_again(tmp_path):
    def search(problem, rng):
        problem.evaluate(problem.first_points(20, rng) ** power)

    power = 1
    found = run(tmp_path, search)
    for name in TABLES:  # as after a kill
        (tmp_path / name).unlink()
    power = 2
    with pytest.warns(UserWarning, match="first 20 evaluations could not be replayed"):
        result = run(tmp_path, search, resume=True)
    assert result.summary["evaluations"] == 40 and result.fitness <= found.fitness


def test_an_earlier_run_is_replaced_only_on_request(tmp_path):
    first = run(tmp_path, budget=100)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        run(tmp_path, budget=100, seed=2)
    assert load(tmp_path).fitness == first.fitness
    assert run(tmp_path, budget=100, seed=2, overwrite=True).fitness == load(tmp_path).fitness
    assert (tmp_path / "notes.txt").exists()


def test_no_plot_outlives_the_design_that_it_shows(tmp_path):
    run(tmp_path, budget=100)
    (tmp_path / "verify.png").touch()
    run(tmp_path, budget=100, resume=True)
    assert (tmp_path / "verify.png").exists()
    run(tmp_path, budget=500, resume=True)
    assert not (tmp_path / "verify.png").exists()
