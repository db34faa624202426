import warnings

import pytest


@pytest.fixture(autouse=True)
def _only_expected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Saves text or bytes and returns the path. Module-wide, so that hypothesis may use it."""
    folder = tmp_path_factory.mktemp("files")

    def save(content, name="table.csv"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return save
