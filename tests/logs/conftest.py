import itertools

import pytest

from compmech.config import configure
from compmech.logs.files import LocalFiles
from compmech.logs.inspection import inspect_logs
from tests.logs.support import Read


@pytest.fixture
def saved(tmp_path):
    """The path of a new file with the given content. A path is left as it is, and a dict becomes a folder."""
    numbers = itertools.count()

    def save(content, path=None):
        if not isinstance(content, str | bytes | dict):
            return content
        path = path or tmp_path / f"log{next(numbers)}"
        if isinstance(content, dict):
            for name, inner in content.items():
                save(inner, path / name)
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, role="tweets", **settings: Read(saved(content), role, configure(settings))


@pytest.fixture
def inspect(saved):
    return lambda content, **settings: inspect_logs(LocalFiles(), [str(saved(content))], configure(settings))
