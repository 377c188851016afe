"""Behind the findings: how the timing model measures, how well it fits, and every estimate."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from compmech.report import formats, words
from compmech.report.formats import duration
from compmech.report.page.blocks import Block, Section, Table
from compmech.report.view.cohort import fit_in_words, model_in_words
from compmech.report.view.rows import rows_of
from compmech.report.view.study import basis_of_run, confidence_of, everyone
from compmech.storage.catalog import FINDING
from compmech.storage.results import StoredRun

_COHORT = ["group", "driver", "measure", "estimate", "low", "high", "users", "minutes", "basis"]


def section(results: StoredRun) -> Section:
    blocks = _blocks(results) if everyone(results.manifest) else []
    folded = "How it was measured, how well the model fits, and every figure"
    return Section("estimates", "Behind the findings", blocks, folded)


def _blocks(results: StoredRun) -> list[Block]:
    basis = basis_of_run(results.manifest)
    cohort, contrasts = (results.table(name).dropna(subset="estimate") for name in ("cohort", "contrasts"))
    estimates = (
        f"Each estimate, with its {confidence_of(results.manifest)} interval. A share of posts is the mean over "
        "authors, unless it is of all posts. A share of authors estimates how many have such posts at all, even if "
        "that cannot be shown for each of them."
    )
    differences = (
        f"Each group minus the other. Of so many, call one a finding only if its q-value is at most {FINDING}."
    )
    return [
        model_in_words(basis),
        *fit_in_words(results),
        *_tables("cohort", estimates, cohort[_COHORT], basis),
        *_tables("contrasts", differences, contrasts, basis),
    ]


def _tables(name: str, caption: str, rows: pd.DataFrame, basis: str) -> Iterator[Table]:
    """Delays are in minutes and all else is a share, so they have a table each."""
    names, are_differences = words.measures_on(basis), "other" in rows
    measures = [names[key].removeprefix("the ") for key in zip(rows["driver"], rows["measure"], strict=True)]
    estimates = list(map(formats.difference if are_differences else formats.estimate, rows_of(rows)))
    shown = rows.assign(measure=measures, estimate=estimates).drop(columns=["driver", "low", "high"])
    written: dict[str, Any] = {"minutes": duration, "q_value": formats.p_value}
    labels = {"minutes": "typical author’s delay", "other": "minus", "q_value": "q-value"}
    rows, is_delay = rows.rename(columns={"driver": "source"}), rows["measure"] == "delay"
    if len(rows):
        yield Table(name, caption, rows[~is_delay], written, shown[~is_delay], labels, are_differences)
    if is_delay.any():
        caption = f"{names['social', 'delay'].capitalize()}{': each group minus the other' * are_differences}."
        rows, shown = (
            table[is_delay].drop(columns=["source", "measure", "minutes"], errors="ignore") for table in (rows, shown)
        )
        yield Table(f"{name}-delays", caption, rows, written, shown, labels, are_differences)
