import json
import shlex
import warnings

import pytest

from synth.cli import main


@pytest.fixture(autouse=True)
def _only_expected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # pyparsing's are UserWarnings too
        yield


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Saves text or bytes and returns the path. Module-wide, so that hypothesis may use it."""
    folder = tmp_path_factory.mktemp("files")

    def save(content, name="table.csv"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return save


@pytest.fixture
def synth(capsys):
    """Runs a command line; gives its output, parsed if it is JSON, and its messages."""

    def run(line, status=0):
        with warnings.catch_warnings(action="always"), pytest.raises(SystemExit) as ended:
            main(shlex.split(line))
        out, said = capsys.readouterr()
        assert ended.value.code == status, said
        return json.loads(out) if out.startswith("{") else out, said

    return run
