"""The full pages of a few typical authors."""

import pyarrow.compute as pc

from compmech.report.page.blocks import Block, Section
from compmech.report.sections import author
from compmech.report.view.drivers import typical_authors
from compmech.report.view.rows import Link
from compmech.storage.results import StoredRun


def section(results: StoredRun) -> Section:
    typical = typical_authors(results.table("users", pc.field("status") == "fitted"), results.table("drivers"))
    examples = [
        _example(results, user_id, f"example-{i}", kind) for i, (kind, user_id) in enumerate(typical.items(), 1)
    ]
    blocks: list[Block] = ["Each posts as much as the median author of their kind.", *examples] if examples else []
    return Section("typical", "Typical authors", blocks, folded="The full pages of a few authors")


def _example(results: StoredRun, user_id: str, name: str, kind: str) -> Section:
    page = author.page(results, user_id, f"{name}-")
    blocks = [block for section in page.sections for block in section.blocks]
    return Section(name, [Link("author", user_id, page.title), f". {kind}"], blocks)
