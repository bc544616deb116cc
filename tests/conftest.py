import numpy as np
import pytest
from gnuradio import ftnlsd
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    deadline=None,
    derandomize=True,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=5000)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2204)


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """For flowgraphs. It is shared, so that Companion's block cache is made once."""
    return tmp_path_factory.mktemp("grc")


@pytest.fixture(params=ftnlsd.simd_targets())
def each_target(request):
    before = ftnlsd.simd_target()
    ftnlsd.set_simd_target(request.param)
    assert ftnlsd.simd_target() == request.param
    yield
    ftnlsd.set_simd_target(before)
