from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference():
    """The folder of independent reference data, which is not ours to ship."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the reference data is not beside this checkout")
    return folder
