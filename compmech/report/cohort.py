"""The cohort report: the answer first, then the paper's figures and tables for these users, then the data's quality."""

import json

import pandas as pd

from compmech.config import MACHINE_MODELS, MODELS
from compmech.report import cohort_figures as figures
from compmech.report import cohort_numbers as numbers
from compmech.report import paper
from compmech.report.document import Figure, Section, Table
from compmech.report.drawing import BLUE, COLOURS, MACHINE_KEY, machine_panel
from compmech.report.user import DRIVER_NAMES, user_section
from compmech.storage.results import Results, edges_of

_TYPICAL_USERS, _MOST_ROWS = 3, 12
_SHARES = dict.fromkeys(("share", "paper", "wins", "ties", "loses", "score > 1", "paper wins"), ".1%")
_MEANINGS = {
    "bernoulli": "the last few bins make no clear difference",
    "two_state": "only the last bin matters",
    "renewal": "the time since the last {event} matters",
    "reverse_renewal": "the length of the current run of {event}s matters",
    "three_state": "quiet, just posted or just mentioned",
    "alternating_renewal": "the length of the current run matters, whatever it is a run of",
    "higher_order": "what came before the current run matters too",
    "other": "no short pattern fixes the state",
}
_MODELS = pd.DataFrame(
    {
        "seasonal": "the time of week (a smooth curve)",
        "self": "the user's own recent bins (an ε-machine)",
        "social": "recent mentions (a memoryless ε-transducer)",
        "self_social": "both of those (a memoryful ε-transducer)",
        "combined": "the clock, the user's own past and mentions together; not in the paper",
        "constant": "nothing: always the training rate",
        "silent": "nothing: never a post",
    }.items(),
    columns=["model", "forecasts each bin from"],
)


def cohort_sections(results: Results) -> list[Section]:
    users, scores, machines, drivers = map(results.table, ("users", "scores", "machines", "drivers"))
    sections = [_answer(results, users, scores, machines, drivers)]
    if len(drivers):
        sections.append(_drivers(drivers, results.config.drivers.confidence))
    if len(scores):
        sections.append(_forecasts(scores))
    if len(machines):
        sections.append(_architectures(results, machines))
    if typical := _typical_users(users, drivers):
        examples = [
            user_section(results, user, f"example-{i}-", f"{why}: ") for i, (why, user) in enumerate(typical.items(), 1)
        ]
        sections.append(Section("Typical users", ["Each has the median activity of their group.", *examples]))
    return [*sections, _quality(results, users), _settings(results)]


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"


def _answer(
    results: Results, users: pd.DataFrame, scores: pd.DataFrame, machines: pd.DataFrame, drivers: pd.DataFrame
) -> Section:
    fitted, calendar = int((users["status"] == "fitted").sum()), results.manifest["calendar"]
    blocks: list = []
    if len(drivers):
        shares = numbers.driver_shares(drivers).sort_values("share", ascending=False, kind="stable")
        (first, second, third), (most, fewer, fewest) = shares["driver"].map(DRIVER_NAMES), shares["share"]
        neither = (numbers.driver_sets(drivers) == numbers.NO_DRIVER).mean()
        blocks.append(
            f"For {most:.0%} of these users, posting is predicted by {first}; for {fewer:.0%}, by {second}; and for "
            f"{fewest:.0%}, by {third}. A user can have several drivers, and {neither:.0%} show none. "
            "This is prediction, not proof of cause."
        )
    if len(machines):
        census = numbers.architecture_census(machines).sort_values("users", ascending=False, kind="stable")
        views = {"self": "On their own", "social": "As responders to mentions", "self_social": "With both in view"}
        for model, rows in numbers.by_model(census).items():
            name, share = rows.iloc[0][["architecture", "share"]]
            meaning = _MEANINGS[name].format(event="mention" if model == "social" else "post")
            blocks.append(f"{views[model]}, the commonest architecture is {name} ({share:.0%}): {meaning}.")
    if fitted and not users["mentioned_bins"].any():
        blocks.append("The log has no mentions, so there are no transducers, and other people cannot show as a driver.")
    blocks.append(
        f"{fitted:,} of {_count(len(users), 'user')} posted enough to be fitted, from {calendar['start']} to "
        f"{calendar['end']}. "
        f"Models learned from the first {calendar['train_days']} days and were judged on the last "
        f"{calendar['test_days']}."
    )
    return Section("The answer", blocks, lead=True)


def _drivers(drivers: pd.DataFrame, confidence: float) -> Section:
    shares, sets = numbers.driver_shares(drivers), numbers.tally(numbers.driver_sets(drivers).to_frame("drivers"))
    panels = {
        "each": figures.share_bars(
            shares.set_index("driver")["share"], "Each driver", [COLOURS[d] for d in shares["driver"]]
        ),
        "together": figures.share_bars(sets.set_index("drivers")["share"], "In combination", BLUE),
    }
    caption = (
        "A driver counts for a user when adding it to the other two really improves the forecasts of test days; "
        f"chance alone would give each up to about {(1 - confidence) / 2:.1%}."
    )
    return Section(
        "What drives them",
        [
            Figure("drivers", caption, panels),
            Table("drivers", "Gains are in bits per bin; a real gain can still be a small one.", shares, _SHARES),
            Table("driver-combinations", "Users by combination of drivers.", sets, _SHARES, folded=True),
        ],
    )


def _forecasts(scores: pd.DataFrame) -> Section:
    summary = numbers.model_summary(scores)
    blocks: list = [
        Table(
            "models",
            "The models, and two baselines that show what a score is worth.",
            _MODELS[_MODELS["model"].isin(summary["model"])],
        ),
        Table(
            "model-scores",
            "Lower ETV, log loss (bits per bin) and Brier are better. The score is seasonal's ETV over the model's; "
            "“paper” is the paper's share of users with a score over 1.",
            summary,
            _SHARES | {"share of constant": ".3f"},
        ),
    ]
    by_score = numbers.wide(scores, "score")
    if models := numbers.machine_models(by_score):
        caption = (
            "Right of 1, a model beats the seasonal one by the paper's score; above a diagonal, the model on "
            "the left axis wins."
        )
        blocks.append(Figure("scores", caption, figures.ratio_panels(by_score[models], "score")))
    if len(wins := numbers.pairwise_wins(scores, "etv", MACHINE_MODELS)):
        wins["paper wins"] = [paper.WINS[pair] for pair in zip(wins["model"], wins["against"], strict=True)]
        blocks.append(
            Table(
                "wins-by-score", "Pairwise wins by the paper's score, among users who have both models.", wins, _SHARES
            )
        )

    blocks.append(
        "The two comparisons differ because ETV rewards forecasting silence: for a rare event, “never” gets a better "
        "ETV than the true probability, as the silent baseline shows. Log loss is lowest for the true probability."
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
            "Skill is constant's log loss over the model's: right of 1 the model beats a constant rate, and "
            "above a diagonal the model on the left axis wins."
        )
        blocks.append(Figure("log-loss", caption, figures.ratio_panels(gains, "skill", pairs)))
        wins = numbers.pairwise_wins(scores, "log_loss", (*MODELS, "constant"))
        order = {model: i for i, model in enumerate(("constant", *MODELS))}
        wins = wins[wins["model"].map(order) > wins["against"].map(order)]
        blocks.append(Table("wins-by-log-loss", "Pairwise wins by log loss.", wins, _SHARES))
    return Section("How well each model forecasts", blocks)


def _architectures(results: Results, machines: pd.DataFrame) -> Section:
    transitions = results.table("transitions")
    machines = numbers.with_diagrams(machines, transitions)
    config, census, shapes = results.config, numbers.architecture_census(machines), numbers.common_shapes(machines)
    bars = {}
    for model, rows in numbers.by_model(census).items():
        named = rows.set_index("architecture")
        bars[model] = figures.share_bars(named["share"], model, COLOURS[model], named["paper"])
    diagrams = {}
    for i, shape in enumerate(shapes.itertuples(), 1):
        edges = edges_of(numbers.typical_edges(transitions, machines, shape.model, shape.diagram))
        diagrams[f"{i}-{shape.model}"] = machine_panel(
            shape.model, edges, f"{shape.model}: {shape.architecture}, {shape.share:.1%} of users"
        )
    meanings = pd.DataFrame(
        [(name, text.format(event="event")) for name, text in _MEANINGS.items()], columns=["architecture", "meaning"]
    )
    sizes = figures.size_panels(machines, config.selection.max_history, config.calendar.bin_minutes)
    return Section(
        "Architectures",
        [
            Figure(
                "architectures",
                (
                    "Coloured bars are this cohort's shares of each architecture; grey ones are the paper's, "
                    "where it gives one."
                ),
                bars,
            ),
            Table("architecture-meanings", "The event is a post for self and a mention for social.", meanings),
            Table("families", "The paper's broader families.", numbers.family_census(machines), _SHARES),
            Table("architectures", "The architecture census, in numbers.", census, _SHARES, folded=True),
            Table(
                "renewal-orders",
                "Users by renewal order, beside the paper's shares.",
                numbers.order_census(machines),
                _SHARES,
                folded=True,
            ),
            Figure(
                "shapes",
                f"The commonest machines, with the median probabilities of their users. {MACHINE_KEY}",
                diagrams,
            ),
            Table(
                "shapes", "The commonest machines, in numbers.", shapes.drop(columns="diagram"), _SHARES, folded=True
            ),
            Figure(
                "sizes",
                (
                    "The sooner a curve rises, the smaller the machines; the bars show how far back "
                    "cross-validation chose to look."
                ),
                sizes,
            ),
            Table("states", "Numbers of states.", numbers.state_counts(machines)),
            Figure(
                "complexity",
                "Each dot is a user: further right is harder to predict, and higher needs more memory.",
                figures.complexity_panels(machines),
            ),
        ],
    )


def _typical_users(users: pd.DataFrame, drivers: pd.DataFrame) -> dict[str, pd.Series]:
    fitted = users[users["status"] == "fitted"].sort_values("active_bins", kind="stable")
    if len(drivers):
        group = fitted["user_id"].map(numbers.driver_sets(drivers))
        names = numbers.tally(group.to_frame("name"))["name"][:_TYPICAL_USERS]
        groups = {
            "No driver found" if name == numbers.NO_DRIVER else f"Driven by {name}": fitted[group == name]
            for name in names
        }
    else:
        half = len(fitted) // 2
        groups = {"Less active": fitted[:half], "More active": fitted[half:]}
    return {why: members.iloc[len(members) // 2] for why, members in groups.items() if len(members)}


def _quality(results: Results, users: pd.DataFrame) -> Section:
    manifest = results.manifest
    counts, calendar = manifest["counts"], manifest["calendar"]
    volume = {"by-day": figures.volume_panel(results.table("volume"), calendar["first_test_day"])}
    blocks: list = [
        Figure(
            "volume",
            (
                "A day's volume counts each user once in each ten minutes in which they posted; look for gaps "
                "and sudden steps."
            ),
            volume,
        ),
        f"Of {_count(counts['records'], 'record')} read, {counts['used']:,} were used, {counts['ignored']:,} "
        "ignored by design and "
        f"{counts['rejected']:,} rejected. {_count(len(calendar['skipped_days']), 'day')} fell to outages or "
        "were unfinished. "
        f"The collection plainly starts late for {_count(counts['starts_late'], 'user')} and ends early for "
        f"{counts['ends_early']:,}; "
        "their zeros may not be silence.",
        *(f"Warning: {warning}" for warning in manifest["warnings"]),
        Table("users", "Users fitted and skipped.", numbers.tally(users[["status", "reason"]])[:_MOST_ROWS], _SHARES),
        Table("time-zones", "Where users' time zones came from.", numbers.tally(users[["time_zone_source"]]), _SHARES),
    ]
    if calendar["outages"]:
        blocks.append(Table("outages", "Outages, in UTC.", pd.DataFrame(calendar["outages"], columns=["from", "to"])))
    if counts["rejected"]:
        reasons = results.table("rejected", columns=["reason"]).value_counts().reset_index(name="records")
        blocks.append(Table("rejected", "Rejected records; the rejected table has each one.", reasons))
    return Section("Data quality", blocks)


def _settings(results: Results) -> Section:
    manifest = results.manifest
    settings = [
        (f"{section}.{key}", json.dumps(value, ensure_ascii=False))
        for section, values in manifest["settings"].items()
        for key, value in values.items()
        if value is not None and (value != [] or section != "columns")
    ]
    inputs = pd.DataFrame(manifest["inputs"])[["role", "path", "format", "records", "rejected"]]
    inputs["path"] = inputs["path"].str.rsplit("/", n=1).str[-1]
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    return Section(
        "To reproduce this",
        [
            f"Run {manifest['run_id']}, with {versions}.",
            Table(
                "settings",
                "Settings, as --set takes them.",
                pd.DataFrame(settings, columns=["setting", "value"]),
                folded=True,
            ),
            Table(
                "inputs",
                f"Input files ({len(inputs):,}; the manifest lists all).",
                inputs.rename(columns={"path": "file"})[:100],
                folded=True,
            ),
        ],
    )
