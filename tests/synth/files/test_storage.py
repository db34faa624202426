import errno
import os
import stat

import pytest

from forward_models.errors import InputError
from synth.files import write_bytes, write_text

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and named pipes")


def test_text_is_utf8_with_its_line_ends_untouched(tmp_path):
    write_text(str(tmp_path / "a"), "old")
    write_text(tmp_path / "a", "λ\n\r\n")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"\xce\xbb\n\r\n"]


@pytest.mark.parametrize(
    ("failure", "raised", "cause"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), InputError, r"best\.csv: No space"),
        (KeyboardInterrupt(), KeyboardInterrupt, None),
    ],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(
    tmp_path, monkeypatch, failure, raised, cause
):
    def fail(_):
        raise failure

    write_bytes(tmp_path / "best.csv", b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised, match=cause):
        write_bytes(tmp_path / "best.csv", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_missing_folder_and_a_folder_in_the_way_are_named(tmp_path):
    with pytest.raises(InputError, match="folder does not exist"):
        write_bytes(tmp_path / "absent" / "a", b"")
    with pytest.raises(InputError, match="Cannot write"):
        write_bytes(tmp_path, b"")
    assert not list(tmp_path.iterdir())


@posix
def test_a_new_file_has_ordinary_permissions_and_an_old_one_keeps_its_own(tmp_path):
    ordinary, ours = tmp_path / "ordinary", tmp_path / "ours"
    ordinary.touch()
    write_bytes(ours, b"")
    assert ours.stat().st_mode == ordinary.stat().st_mode
    ours.chmod(0o640)
    write_bytes(ours, b"")
    assert stat.S_IMODE(ours.stat().st_mode) == 0o640


@posix
def test_links_and_pipes_are_written_through(tmp_path):
    (tmp_path / "link").symlink_to("target")
    write_bytes(tmp_path / "link", b"data")
    assert (tmp_path / "target").read_bytes() == b"data"
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        write_bytes(tmp_path / "pipe", b"data")
        assert pipe.read() == b"data"
