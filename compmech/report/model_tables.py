"""The tables of models and architectures that `compmech run --details` prints."""

from collections.abc import Callable, Sequence

from compmech.config import BASELINES, MACHINE_MODELS, MODELS
from compmech.report import words
from compmech.report.formats import fine_percent
from compmech.storage.manifest import Counts


def model_tables(counts: Counts) -> list[list[str]]:
    """The lines of each table."""
    machines = [model for model in MACHINE_MODELS if model in counts["architectures"]]
    tables = [_forecasts(counts), *(_architectures(counts, model) for model in machines)]
    if counts.get("placebo_architectures"):
        tables.append([words.PLACEBO_MACHINES])
    return tables


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column to the left, and the others to the right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join(["", name.ljust(first), *map(str.rjust, cells, others)]) for name, *cells in rows]


def _number(value: float | None, written: Callable[[float], str] = "{:.4f}".format) -> str:
    return "-" if value is None else written(value)


def _forecasts(counts: Counts) -> list[str]:
    if not counts["models"]:
        return []
    rows = [["model", "authors", "log loss", "against a constant", "ETV", "beats the clock"]]
    rows += [
        [
            words.MODELS[model],
            f"{means['users']:,}",
            _number(means["log_loss"]),
            _number(means.get("of_constant"), fine_percent),
            _number(means["etv"]),
            _number(None if model == "seasonal" else means["score_over_1"], fine_percent),
        ]
        for model in (*MODELS, *BASELINES)
        if (means := counts["models"].get(model))
    ]
    return [
        "How well each model forecasts the test days",
        *_aligned(rows),
        "  Go by log loss, the error in bits per bin. Under 100% against a constant, a model beats a constant rate.",
        "  ETV is the paper's error, which rewards forecasting silence. “Beats the clock” counts authors by their ETV.",
    ]


def _architectures(counts: Counts, model: str) -> list[str]:
    found, placebo = counts["architectures"][model], counts.get("placebo_architectures", {}).get(model)
    total = sum(found.values())
    columns = {"authors": found} | ({"placebo": placebo} if placebo else {})
    rows = [["architecture", *columns]]
    rows += [
        [
            f"{words.ARCHITECTURES[name]}: {words.meaning_of(name, model)}",
            *(fine_percent(census.get(name, 0) / total) for census in columns.values()),
        ]
        for name in sorted({*found, *(placebo or {})}, key=lambda name: (-found.get(name, 0), name))
    ]
    lines = [f"The paper's machines that see {words.VIEWS[model]}", *_aligned(rows)]
    if placebo:
        memory, stable = (fine_percent(n[model] / total) for n in (counts["with_memory"], counts["stable"]))
        lines.append(f"  Memory could be shown for {memory} of authors, and the architecture is stable for {stable}.")
    return lines
