"""A result in a notebook: a bar for each source of posts, above the summary. It needs no script or style sheet."""

from html import escape

from compmech.report import words
from compmech.report.formats import bounded
from compmech.report.view.study import basis_of_run
from compmech.storage.manifest import Manifest

_ROW = (
    '<tr><td style="text-align:left">{source}</td>'
    '<td style="width:20em"><div style="width:{share:.1%};height:1em;background:#0072b2"></div></td>'
    '<td style="text-align:left">{figures}</td></tr>'
)


def as_html(manifest: Manifest, summary: str) -> str:
    cohort, names = manifest["counts"].get("cohort", []), words.sources_on(basis_of_run(manifest))
    shares = {row["driver"]: row for row in cohort if row["measure"] == "share" and row["estimate"] is not None}
    rows = "".join(
        _ROW.format(
            source=names[driver], share=row["estimate"], figures=bounded(row["estimate"], row["low"], row["high"])
        )
        for driver, row in sorted(shares.items())
    )
    bars = f"<table><caption>The mean share of an author’s posts</caption>{rows}</table>" if rows else ""
    return f'<div class="tex2jax_ignore mathjax_ignore">{bars}<pre>{escape(summary)}</pre></div>'
