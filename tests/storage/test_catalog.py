import re

from compmech.storage.catalog import TABLES
from docs.update_tables import PAGE, updated


def test_the_page_of_tables_is_current():
    page = PAGE.read_text(encoding="utf-8")
    assert page == updated(page), "run `python docs/update_tables.py`"
    assert sorted(re.findall(r"^## `(\w+)`$", page, re.MULTILINE)) == sorted(TABLES)
