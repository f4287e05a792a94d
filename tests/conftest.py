import hypothesis
import pytest

pytest.register_assert_rewrite("support")

from splinecodec import _backend  # noqa: E402

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(params=_backend.AVAILABLE)
def core(request, monkeypatch):
    """Runs a test on each path of the core that this installation has."""
    monkeypatch.setenv("SPLINECODEC_CORE", request.param)
    return request.param
