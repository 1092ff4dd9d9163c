import shlex

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from phidesign._base import native
from phidesign._cli.main import command
from threadpoolctl import threadpool_limits

pytest.register_assert_rewrite(
    "tests.helpers.awkward", "tests.helpers.bundled", "tests.helpers.mixed", "tests.helpers.proofs"
)
# The same examples in every run, and no check that depends on the machine's speed.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def serial_blas():
    """The oracles' matrices are small, and idle BLAS threads would spin beside the other tests."""
    with threadpool_limits(1):
        yield


@pytest.fixture(params=native.available())
def core(request, monkeypatch):
    """Runs a test once for each instruction set that this CPU has."""
    module = native.load(request.param)
    monkeypatch.setattr(native, "core", module)
    return module


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0, **options):
        result = CliRunner().invoke(command, shlex.split(line), catch_exceptions=False, **options)
        assert result.exit_code == status, result.stderr
        assert not (status and result.stdout)
        assert not status or len(result.stderr.splitlines()[-1]) <= 600
        return result

    return invoke
