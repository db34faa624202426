"""The folder that a run or a comparison writes to."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from forward_models.errors import InputError
from synth.files.storage import replace_files
from synth.store.lock import locked


@contextmanager
def claimed(
    out: str | Path | None,
    ours: Sequence[str],
    resume: bool = False,
    overwrite: bool = False,
    resumable: bool = True,
) -> Iterator[Path]:
    """`out`, made and locked; a temporary folder if it is None.

    `ours` are glob patterns of the files that will be written. If any is there already, the caller
    must resume (the first pattern being the record to resume from) or overwrite.
    """
    if resume and overwrite:
        raise InputError("Choose one of --resume and --overwrite.")
    if out is None:
        if resume:
            raise InputError("To resume, give the run's folder as out.")
        with TemporaryDirectory(prefix="arraysynth-") as temporary:
            yield Path(temporary)
        return
    folder = Path(out)
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder))
        except TimeoutError:
            raise InputError(
                f"Another run is writing to {folder}. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write to the folder {folder}: {error.strerror}. Choose another --out."
            ) from None
        earlier = [path for pattern in ours for path in folder.glob(pattern) if path.is_file()]
        if overwrite:
            replace_files({}, earlier)
        elif earlier and not (resume and any(folder.glob(ours[0]))):
            remedy = (
                "Go on with --resume, use" if resumable and any(folder.glob(ours[0])) else "Use"
            )
            raise InputError(
                f"{folder} holds earlier results ({earlier[0].name}). "
                f"{remedy} --overwrite to replace them, or choose another --out."
            )
        yield folder
