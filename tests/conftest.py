import pytest

pytest.register_assert_rewrite("tests.support")


@pytest.fixture(scope="session", autouse=True)
def test_pki(tmp_path_factory):
    """The folder of the PKI that all cards of this run share, child processes' too. Never the user's own."""
    folder = tmp_path_factory.mktemp("pki")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VCARD_PKI", str(folder))
        yield folder
