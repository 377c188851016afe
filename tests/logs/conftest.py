import itertools

import pytest

from compmech.config import configure
from compmech.logs.files import LocalFiles
from compmech.logs.inspection.facts import inspect_logs
from tests.logs.support import Read, save


@pytest.fixture
def saved(tmp_path):
    """The path of a new file with the given content. A path is left as it is, and a dict becomes a folder."""
    numbers = itertools.count()

    def saved(content, path=None):
        is_content = isinstance(content, str | bytes | dict)
        return save(content, path or tmp_path / f"log{next(numbers)}") if is_content else content

    return saved


@pytest.fixture
def read(saved):
    return lambda content, role="tweets", **settings: Read(saved(content), role, configure(settings))


@pytest.fixture
def inspect(saved):
    return lambda content, **settings: inspect_logs(LocalFiles(), [str(saved(content))], configure(settings))
