import pkgutil
import sys
from importlib import import_module

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.support")

ON_LINUX = sys.platform == "linux"

# On other systems, these are left out whole: they need pcscd, fork, signals or Debian's programs.
_LINUX_ONLY = [
    *("docs", "install", "pcsc", "pkcs11", "plugin"),
    *("cli/test_signals.py", "cli/test_true_causes.py", "system/test_workspace.py"),
    *("web/test_openapi.py", "web/test_page.py"),
    *(f"robustness/test_{each}.py" for each in ("crashes", "former_paths", "fuzzing_targets", "kills", "lock")),
]
collect_ignore = [] if ON_LINUX else _LINUX_ONLY

# The same examples on every run, and no check that depends on the machine's speed.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if not ON_LINUX and (item.get_closest_marker("linux") or item.get_closest_marker("pcsc")):
        pytest.skip("it needs Linux")


def pytest_collection_finish():
    """Hypothesis draws on the constants of imported modules, so its examples would depend on which tests ran before."""
    for package in ("cos", "profiles", "vcard") if ON_LINUX else ():
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            if not module.name.endswith("__main__"):
                import_module(module.name)


@pytest.fixture(scope="session", autouse=True)
def test_pki(tmp_path_factory):
    """The folder of the PKI that all cards of this run share, child processes' too. Never the user's own."""
    folder = tmp_path_factory.mktemp("pki")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VCARD_PKI", str(folder))
        patch.setenv("PYTEST_ADDOPTS", "-p no:schemathesis")  # Its plugin would slow each pytest that a test starts.
        yield folder
