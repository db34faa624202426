"""Bytes and text to and from the disk, with failures that name their file and their cause."""

import codecs
import errno
import math
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from forward_models.errors import InputError

PathLike = str | os.PathLike[str]

_PAUSES_S = (0.0, 0.02, 0.1, 0.4, 1.5)

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def reading(path: PathLike, most_bytes: float = math.inf) -> Iterator[bytes]:
    """A file's bytes. Any InputError raised while they are in use gains the file's name."""
    try:
        if (size := Path(path).expanduser().stat().st_size) > most_bytes:
            raise InputError(
                f"{path} has {size / 2**20:.0f} MiB, and the limit is {most_bytes / 2**20:.0f}. "
                "Export fewer frequencies, or a coarser grid."
            )
        data = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    with naming(path):
        yield data


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def decode(data: bytes) -> str:
    """Text with "\\n" line ends, whatever saved it."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError("The file is cut short or is not text. Save it again.") from None
        lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        text = "".join(map(_decode_line, lines))
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("The file is not text. Save it as plain text.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits and on our column names. Where this one is the wrong one, a
        # sign in a number or a unit comes out as a letter, which is refused rather than misread.
        return line.decode("cp1252", errors="replace")


def write_bytes(path: PathLike, data: bytes) -> None:
    """Replace a file in one step: a reader, or a failure, finds either the old or the new."""
    target = Path(path).expanduser()
    with _writing(path), ExitStack() as drafts:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # A pipe or a device is written to, never replaced.
        else:
            target = Path(os.path.realpath(target))
            _move(drafts.enter_context(_draft(target, data)), target, target)


def write_text(path: PathLike, text: str) -> None:
    """`write_bytes` for UTF-8 text. Line ends are left as they are."""
    write_bytes(path, _encoded(text))


def replace_files(texts: Mapping[Path, str], outdated: Iterable[Path] = ()) -> None:
    """Write some files and delete others: all of that, or else none of it.

    The last of `texts` is taken away first and put back last, so that after a kill its absence
    says that the rest may not belong together.
    """
    targets = {Path(os.path.realpath(path)): text for path, text in texts.items()}
    with ExitStack() as drafts, ExitStack() as undo:
        written, aside = {}, []
        for path, text in targets.items():
            with _writing(path):
                written[path] = drafts.enter_context(_draft(path, _encoded(text)))
        # Windows will not rename a file that is open, so this finds out before anything is lost.
        for path in filter(Path.is_file, [*reversed(targets), *outdated]):
            with _writing(path):
                _move(path, hidden := _hidden_beside(path), path)
            undo.callback(hidden.replace, path)
            aside.append(hidden)
        for path, draft in written.items():
            with _writing(path):
                _move(draft, path, path)
            undo.callback(path.unlink)
        undo.pop_all()
    for hidden in aside:
        with suppress(OSError):  # A virus scanner may hold it. It is out of the way.
            hidden.unlink()


def _encoded(text: str) -> bytes:
    # A file name that is not valid UTF-8 reaches Python as surrogates, and may be quoted in text.
    return text.encode("utf-8", errors="backslashreplace")


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"Cannot write {path}: its folder does not exist.") from error
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(8)}.tmp")


@contextmanager
def _draft(target: Path, data: bytes) -> Iterator[Path]:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = _hidden_beside(target)  # Not tempfile, whose files only their owner can read.
    file = draft.open("xb")
    try:
        with file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _move(source: Path, target: Path, held: Path) -> None:
    """On Windows, a scanner holds a file for a moment, and a spreadsheet until it is closed."""
    for pause in _PAUSES_S:
        time.sleep(pause)
        with suppress(PermissionError):
            source.replace(target)
            return
    raise InputError(
        f"Cannot replace {held}: it is open in another program, such as a spreadsheet, or is "
        "protected. Close it, and give the command again."
    )
