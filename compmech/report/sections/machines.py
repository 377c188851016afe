"""The paper's census of machines, for this cohort."""

import pandas as pd

from compmech.report import words
from compmech.report.drawing.machines import MACHINE_KEY, complexity_panels, machine_panel, size_panels
from compmech.report.drawing.panels import COLOURS
from compmech.report.drawing.spreads import share_bars
from compmech.report.formats import fine_percent
from compmech.report.page.blocks import Block, Figure, Section, Table
from compmech.report.view.forecasts import by_model
from compmech.report.view.machines import (
    architecture_census,
    census_in_words,
    common_shapes,
    family_census,
    order_census,
    state_counts,
    transitions_of,
    trust_by_label,
    typical_edges,
    with_diagrams,
)
from compmech.storage.results import StoredRun, edges_of

_IN_PERCENT = dict.fromkeys(("share", "placebo", "paper", "with memory", "stability"), fine_percent)


def section(results: StoredRun) -> Section:
    machines = results.table("machines")
    folded = "The replication: each author’s ε-machine, beside what Darmon, Rand and Girvan found"
    return Section("machines", "The paper’s machines", _blocks(results, machines) if len(machines) else [], folded)


def _blocks(results: StoredRun, machines: pd.DataFrame) -> list[Block]:
    social = machines[machines["model"] == "social"].drop_duplicates("shape")
    machines = with_diagrams(machines, transitions_of(results, "social", social))
    config, census, shapes = results.config, architecture_census(machines), common_shapes(machines)
    bars = {}
    for model, rows in by_model(census).items():
        named = rows.set_index("architecture")
        bars[model] = share_bars(
            named[["share", "placebo", "paper"]].rename(words.ARCHITECTURES),
            f"Seeing {words.VIEWS[model]}",
            COLOURS[model],
            fine_percent,
        )
    diagrams = {}
    for i, shape in enumerate(shapes.itertuples(), 1):
        alike = machines[(machines["model"] == shape.model) & (machines["diagram"] == shape.diagram)]
        edges = edges_of(typical_edges(transitions_of(results, shape.model, alike)))
        diagrams[f"{i}-{shape.model}"] = machine_panel(
            shape.model,
            edges,
            f"{words.MODELS[shape.model]}: {words.ARCHITECTURES[shape.architecture]}, {fine_percent(shape.share)}",
        )
    meanings = pd.DataFrame(
        [(name, text.format(event="event")) for name, text in words.MEANINGS.items()],
        columns=["architecture", "meaning"],
    )
    trust = []
    if machines["has_memory"].notna().any():
        caption = (
            "How far to trust each architecture: the share of its authors with memory, and how often it is found "
            "again when the training days are resampled (its stability)."
        )
        trust.append(Table("trust", caption, trust_by_label(machines), _IN_PERCENT))
    sizes = size_panels(machines, config.selection.max_history, config.calendar.bin_minutes)
    return [
        "Darmon, Rand and Girvan describe each author by a small machine, whose states sum up what matters about "
        "the last few bins. They call the machine's layout its architecture. An author has memory if their last "
        "bins matter beyond the clock and busy days.",
        *census_in_words(machines, census),
        Figure(
            "architectures",
            f"Coloured bars are this cohort's shares of each architecture. {words.PLACEBO_MACHINES}",
            bars,
        ),
        *trust,
        Table("architecture-meanings", "The event is a post, or for the model of mentions a mention.", meanings),
        Table(
            "families",
            "Broader families of architectures, beside the paper's shares.",
            family_census(machines),
            _IN_PERCENT,
        ),
        Table("architectures", "The architectures, in ", census, _IN_PERCENT, folded=True),
        Table(
            "renewal-orders",
            "Authors by renewal order: how many bins from before the current run a machine must remember.",
            order_census(machines),
            _IN_PERCENT,
            folded=True,
        ),
        Figure(
            "shapes",
            f"The commonest machines, with the median probabilities of their authors. {MACHINE_KEY}",
            diagrams,
        ),
        Table("shapes", "The commonest machines, in ", shapes.drop(columns="diagram"), _IN_PERCENT, folded=True),
        Figure(
            "sizes",
            (
                "The sooner a curve rises, the smaller the machines. The bars show over how many bins the machines "
                "look back."
            ),
            sizes,
        ),
        Table("states", "Numbers of states.", state_counts(machines)),
        Figure(
            "complexity",
            "Each dot is an author: further right is harder to predict, and higher needs more memory.",
            complexity_panels(machines),
        ),
    ]
