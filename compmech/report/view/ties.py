"""Who answers whom: the strongest ties, and the whole network as GraphML, which Gephi, NetworkX and igraph open."""

import re
from xml.sax.saxutils import quoteattr

import pandas as pd

_MOST_AUTHORS, _MOST_ARROWS = 24, 60
_FEWEST_ANSWERS = 0.5  # for an arrow; without links they are expected numbers, and need not be whole
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TYPES = {"weight": "double", "mentions": "long", "delay_minutes": "double"}


def strongest_ties(pairs: pd.DataFrame) -> pd.DataFrame:
    """The strongest pairs choose the authors, and then the strongest ties among those authors are kept."""
    pairs = pairs[pairs["answers"] >= _FEWEST_ANSWERS]
    authors: set[str] = set()
    for pair in pairs.nlargest(_MOST_AUTHORS**2, "answers")[["user_id", "other"]].to_numpy():
        if len(authors | set(pair)) > _MOST_AUTHORS:
            break
        authors |= set(pair)
    return pairs[pairs["user_id"].isin(authors) & pairs["other"].isin(authors)].nlargest(_MOST_ARROWS, "answers")


def graphml(pairs: pd.DataFrame) -> str:
    """An edge goes from an author to someone whom they answer, and its weight is the number of answers."""
    ids = {name: _quoted(name) for name in sorted({*pairs["user_id"], *pairs["other"]})}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">']
    lines += [f'<key id="{key}" for="edge" attr.name="{key}" attr.type="{kind}"/>' for key, kind in _TYPES.items()]
    lines += ['<graph edgedefault="directed">', *(f"<node id={name}/>" for name in ids.values())]
    for row in pairs.rename(columns={"answers": "weight"}).itertuples():
        values = {key: getattr(row, key) for key in _TYPES}
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in values.items() if pd.notna(value))
        lines.append(f"<edge source={ids[row.user_id]} target={ids[row.other]}>{data}</edge>")
    return "\n".join([*lines, "</graph>", "</graphml>", ""])


def _quoted(name: str) -> str:
    """A character that XML cannot hold is spelled out."""
    return quoteattr(_NOT_IN_XML.sub(lambda found: f"\\u{ord(found[0]):04x}", name))
