"""Windows' habits, simulated. Windows itself is untried."""

import io
import os
import shlex
import sys
from pathlib import Path

import pytest

import synth
from forward_models import InputError
from synth.cli import main
from synth.files import replace_files, storage, write_text
from synth.store.settings import quoted
from tests.synth.small import small


@pytest.fixture
def held(monkeypatch):
    """How many more times each file, by name, refuses to be renamed, replaced or deleted."""
    refusals = {}

    def guarded(action):
        def act(*paths, **options):
            for name in (Path(path).name for path in paths if Path(path).exists()):
                if refusals.get(name):
                    refusals[name] -= 1
                    raise PermissionError(13, "The file is being used by another process")
            return action(*paths, **options)

        return act

    for name in ("replace", "rename", "unlink", "remove"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(storage, "_PAUSES_S", (0, 0, 0))
    return refusals


def run(folder, budget, **options):
    return small().run("random", budget=budget, out=folder, report=False, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_file_held_for_a_moment_is_waited_for(tmp_path, held):
    write_text(tmp_path / "a.csv", "old")
    held["a.csv"] = 2
    write_text(tmp_path / "a.csv", "new")
    assert contents(tmp_path) == {"a.csv": b"new"}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["best.csv", "pareto.csv", "summary.json", "front.png"])
def test_a_folder_holds_one_run_whichever_file_is_open(tmp_path, held, name):
    run(tmp_path, 50)
    (tmp_path / "front.png").write_bytes(b"plot")
    before, held[name] = contents(tmp_path), 99
    with pytest.raises(InputError, match=f"{name}: it is open in another program.*Close it"):
        run(tmp_path, 500, overwrite=True)
    assert contents(tmp_path) == before
    with pytest.raises(InputError, match=f"{name}: it is open in another program"):
        run(tmp_path, 500, resume=True)
    assert contents(tmp_path) | {"journal.bin": b""} == before | {"journal.bin": b""}
    held.clear()
    run(tmp_path, 500, resume=True)
    assert synth.load(tmp_path).summary["evaluations"] == 500
    assert not (tmp_path / "front.png").exists()


def test_the_last_file_is_absent_for_as_long_as_the_others_may_disagree(tmp_path, monkeypatch):
    paths = [tmp_path / name for name in ("a", "b", "summary")]
    replace_files(dict.fromkeys(paths, "old"))
    replace, seen = os.replace, []

    def watched(source, target):
        replace(source, target)
        seen.append(tuple(path.read_text() if path.exists() else None for path in paths))

    monkeypatch.setattr(os, "replace", watched)
    replace_files(dict.fromkeys(paths, "new"))
    assert [state for state in seen if state[-1]] == [("new",) * 3]


def test_output_survives_a_code_page(monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    with pytest.raises(SystemExit):
        main(["--version"])
    print("|Γ| ≤ 0.1 at λ/2, 30°, 天", flush=True)
    assert sys.stdout.buffer.getvalue().endswith(b"|Gamma| <= 0.1 at lambda/2, 30\xb0, \\u5929\n")


@pytest.mark.parametrize(
    ("word", "on_windows"),
    [
        ("--seed", "--seed"),
        ("sll_db<-20", '"sll_db<-20"'),
        ("x=1,2", '"x=1,2"'),
        ("it's mine.py", '"it\'s mine.py"'),
        ("patterns=C:\\R&D\\port_*.ffd", '"patterns=C:\\R&D\\port_*.ffd"'),
        ("\\\\server\\my runs\\", '"\\\\server\\my runs\\\\"'),
        ('a"b', '"a""b"'),
        ("", '""'),
    ],
)
def test_the_recorded_command_suits_the_shell(monkeypatch, word, on_windows):
    assert shlex.split(quoted(word)) == [word]
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted(word) == on_windows
