import pytest

from tests.report.forum import study_forum


@pytest.fixture(scope="session")
def forum(tmp_path_factory):
    """An output folder with a report."""
    return study_forum(tmp_path_factory.mktemp("forum"))
