import pyarrow as pa

from compmech.config import configure
from compmech.engine.frames import from_arrow
from compmech.logs.files import LocalFiles
from compmech.logs.finding.sources import find_sources
from compmech.logs.reading import plan_reading, read_pieces
from compmech.pipeline.facts.gathering import gather_facts
from compmech.pipeline.facts.tables import People
from compmech.pipeline.ingest.rows import to_rows
from tests.logs.support import save


def facts_of(engine, folder, tweets, mentions=None, aliases=None):
    """From the content of a file, or of several by name."""
    files, sources, config = LocalFiles(), [], configure()
    for role, content in (("tweets", tweets), ("mentions", mentions)):
        sources += find_sources(files, role, [str(save(content, folder / role))] if content else []).sources
    events = read_pieces(files, plan_reading(files, sources, config).pieces, config)
    return gather_facts(
        engine, from_arrow(engine.spark, pa.Table.from_batches(to_rows(events))), People(aliases=aliases), config
    )
