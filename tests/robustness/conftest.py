import pytest

from tests.robustness.harness.writers import small_card


@pytest.fixture
def path(tmp_path):
    small_card().save(tmp_path / "card")
    return tmp_path / "card"
