"""The paper's figures and tables, for this cohort."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from compmech.config import MACHINE_MODELS, MODELS
from compmech.report import cohort_figures as figures
from compmech.report import cohort_numbers as numbers
from compmech.report import paper, words
from compmech.report.document import Figure, Section, Table
from compmech.report.drawing import COLOURS, MACHINE_KEY, machine_panel
from compmech.storage.manifest import CalendarFacts
from compmech.storage.results import Results, edges_of

_MODELS = pd.DataFrame(
    {
        "seasonal": "the time of day and of week (a smooth curve)",
        "self": "the author's own last bins (an ε-machine)",
        "social": "recent mentions (a memoryless ε-transducer)",
        "self_social": "both of those (a memoryful ε-transducer)",
        "combined": "all of these, and how busy the last days were; not in the paper",
        "constant": "nothing: always the author's average on the training days",
        "silent": "nothing: never a post",
    }.items(),
    columns=["model", "forecasts each bin from"],
)


def forecast_section(scores: pd.DataFrame, calendar: CalendarFacts) -> Section:
    summary = numbers.model_summary(scores)
    blocks: list = [
        f"The models learned from the first {calendar['train_days']} days, and were judged on the last "
        f"{calendar['test_days']}.",
        Table(
            "models",
            "The models, and two baselines that show what a score is worth.",
            _MODELS[_MODELS["model"].isin(summary["model"])],
        ),
        Table(
            "model-scores",
            "ETV, log loss and Brier are errors, so lower is better. ETV is the paper's: the mean gap between the "
            "forecast chance of a post and what happened. An author's score is the clock's ETV over the model's, and "
            "“paper” is the share with a score over 1 in the paper. “Share of constant” compares log losses.",
            summary,
            {"share of constant": ".3f"},
        ),
    ]
    by_score = numbers.wide(scores, "score")
    if models := numbers.machine_models(by_score):
        caption = (
            "The spread of the authors' scores: over 1, a model beats the clock alone. Where two models are compared, "
            "each dot is an author, and above the diagonal the model on the vertical axis wins."
        )
        blocks.append(Figure("scores", caption, figures.ratio_panels(by_score[models], "score")))
    if len(wins := numbers.pairwise_wins(scores, "etv", MACHINE_MODELS)):
        wins["paper wins"] = [paper.WINS[pair] for pair in zip(wins["model"], wins["against"], strict=True)]
        blocks.append(Table("wins-by-score", "For what share of authors one model beats another, by ETV.", wins))

    blocks.append(
        "ETV and log loss can rank the models differently, and log loss is the one to go by. ETV rewards forecasting "
        "silence: where posts are rare, “never” gets a better ETV than the true chance, as the silent baseline shows."
    )
    losses = numbers.wide(scores, "log_loss")
    gains = losses.rdiv(losses["constant"], axis=0).drop(columns="constant")
    if len(gains.columns):
        pairs = [
            pair
            for pair in (("seasonal", "self"), ("self", "self_social"), ("self_social", "combined"))
            if set(pair) <= set(gains)
        ]
        caption = (
            "Skill is a constant rate's log loss over the model's: over 1, the model beats a constant rate. Above a "
            "diagonal, the model on the vertical axis wins."
        )
        blocks.append(Figure("log-loss", caption, figures.ratio_panels(gains, "skill", pairs)))
        wins = numbers.pairwise_wins(scores, "log_loss", (*MODELS, "constant"))
        order = {model: i for i, model in enumerate(("constant", *MODELS))}
        wins = wins[wins["model"].map(order) > wins["against"].map(order)]
        blocks.append(Table("wins-by-log-loss", "The same share of authors, by log loss.", wins))
    return Section("The paper’s forecasts", blocks, folded="How well each model forecasts the test days")


def _census_in_words(machines: pd.DataFrame, census: pd.DataFrame) -> Iterator[str]:
    for model, rows in numbers.by_model(census.sort_values("users", ascending=False, kind="stable")).items():
        top, has_memory = rows.iloc[0], machines.loc[machines["model"] == model, "has_memory"].dropna()
        meaning = words.meaning_of(top["architecture"], model)
        placebo = "" if has_memory.empty else f", against {top['placebo']:.0%} in the placebo"
        memory = "" if has_memory.empty else f" Memory could be shown for {has_memory.mean():.0%} of authors."
        yield (
            f"Among machines that see {words.VIEWS[model]}, the commonest architecture is "
            f"{words.ARCHITECTURES[top['architecture']]} ({top['share']:.0%}{placebo}): {meaning}.{memory}"
        )


def _transitions(results: Results, model: str, machines: pd.DataFrame) -> pd.DataFrame:
    authors = pc.field("user_id").isin(pa.array(machines["user_id"], pa.string()))
    return results.table("transitions", authors & (pc.field("model") == model))


def architecture_section(results: Results, machines: pd.DataFrame) -> Section:
    social = machines[machines["model"] == "social"].drop_duplicates("shape")
    machines = numbers.with_diagrams(machines, _transitions(results, "social", social))
    config, census, shapes = results.config, numbers.architecture_census(machines), numbers.common_shapes(machines)
    bars = {}
    for model, rows in numbers.by_model(census).items():
        named = rows.set_index("architecture")
        bars[model] = figures.share_bars(
            named[["share", "placebo", "paper"]].rename(words.ARCHITECTURES),
            f"Seeing {words.VIEWS[model]}",
            COLOURS[model],
        )
    diagrams = {}
    for i, shape in enumerate(shapes.itertuples(), 1):
        alike = machines[(machines["model"] == shape.model) & (machines["diagram"] == shape.diagram)]
        edges = edges_of(numbers.typical_edges(_transitions(results, shape.model, alike)))
        diagrams[f"{i}-{shape.model}"] = machine_panel(
            shape.model,
            edges,
            f"{words.MODELS[shape.model]}: {words.ARCHITECTURES[shape.architecture]}, {shape.share:.1%}",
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
        trust.append(Table("trust", caption, numbers.trust_by_label(machines)))
    sizes = figures.size_panels(machines, config.selection.max_history, config.calendar.bin_minutes)
    return Section(
        "The paper’s machines",
        [
            "Darmon, Rand and Girvan describe each author by a small machine, whose states sum up what matters about "
            "the last few bins. They call the machine's layout its architecture. An author has memory if their last "
            "bins matter beyond the clock and busy days.",
            *_census_in_words(machines, census),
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
                numbers.family_census(machines),
            ),
            Table("architectures", "The architectures, in numbers.", census, folded=True),
            Table(
                "renewal-orders",
                "Authors by renewal order: how many bins from before the current run a machine must remember.",
                numbers.order_census(machines),
                folded=True,
            ),
            Figure(
                "shapes",
                f"The commonest machines, with the median probabilities of their authors. {MACHINE_KEY}",
                diagrams,
            ),
            Table("shapes", "The commonest machines, in numbers.", shapes.drop(columns="diagram"), folded=True),
            Figure(
                "sizes",
                (
                    "The sooner a curve rises, the smaller the machines. The bars show over how many bins the machines "
                    "look back."
                ),
                sizes,
            ),
            Table("states", "Numbers of states.", numbers.state_counts(machines)),
            Figure(
                "complexity",
                "Each dot is an author: further right is harder to predict, and higher needs more memory.",
                figures.complexity_panels(machines),
            ),
        ],
        folded="The replication: each author’s ε-machine, beside what Darmon, Rand and Girvan found",
    )
