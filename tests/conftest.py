from pathlib import Path

import pytest

import objectives.registry
from synth.drivers import registry as drivers


@pytest.fixture(scope="session")
def reference():
    """The folder of numbers that we worked out by independent means."""
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's data, which is not ours to ship."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the outside data is not beside this checkout")
    return folder


@pytest.fixture(autouse=True, scope="session")
def cache_of_our_own(tmp_path_factory):
    """The tests neither read nor fill the user's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ARRAYSYNTH_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def registries_kept():
    """What one test registers must not show in the next."""
    registries = [objectives.registry.registered(), drivers._REGISTRY]
    before = [dict(registry) for registry in registries]
    yield
    for registry, known in zip(registries, before, strict=True):
        for name in registry.keys() - known.keys() - {*drivers._BUILT_IN}:
            del registry[name]
