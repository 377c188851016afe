"""The paper's comparison of forecasts, for this cohort."""

import pandas as pd

from compmech.config import MACHINE_MODELS, MODELS
from compmech.report.drawing.spreads import ratio_panels
from compmech.report.formats import fine_percent
from compmech.report.page.blocks import Block, Figure, Section, Table
from compmech.report.view import published
from compmech.report.view.forecasts import model_summary, pairwise_wins, wide
from compmech.storage.manifest import CalendarFacts
from compmech.storage.results import StoredRun

_IN_PERCENT = dict.fromkeys(
    ("score > 1", "paper", "share of constant", "wins", "ties", "loses", "paper wins"), fine_percent
)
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


def section(results: StoredRun) -> Section:
    scores = results.table("scores")
    blocks = _blocks(scores, results.manifest["calendar"]) if len(scores) else []
    return Section("forecasts", "The paper’s forecasts", blocks, folded="How well each model forecasts the test days")


def _blocks(scores: pd.DataFrame, calendar: CalendarFacts) -> list[Block]:
    summary = model_summary(scores)
    blocks: list[Block] = [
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
            _IN_PERCENT,
        ),
    ]
    by_score = wide(scores, "score")
    if models := [model for model in MACHINE_MODELS if model in by_score]:
        caption = (
            "The spread of the authors' scores: over 1, a model beats the clock alone. Where two models are compared, "
            "each dot is an author, and above the diagonal the model on the vertical axis wins."
        )
        blocks.append(Figure("scores", caption, ratio_panels(by_score[models], "score")))
    if len(wins := pairwise_wins(scores, "etv", MACHINE_MODELS)):
        wins["paper wins"] = [published.WINS[pair] for pair in zip(wins["model"], wins["against"], strict=True)]
        blocks.append(
            Table("wins-by-score", "For what share of authors one model beats another, by ETV.", wins, _IN_PERCENT)
        )

    blocks.append(
        "ETV and log loss can rank the models differently, and log loss is the one to go by. ETV rewards forecasting "
        "silence: where posts are rare, “never” gets a better ETV than the true chance, as the silent baseline shows."
    )
    losses = wide(scores, "log_loss")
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
        blocks.append(Figure("log-loss", caption, ratio_panels(gains, "skill", pairs)))
        wins = pairwise_wins(scores, "log_loss", (*MODELS, "constant"))
        order = {model: i for i, model in enumerate(("constant", *MODELS))}
        wins = wins[wins["model"].map(order) > wins["against"].map(order)]
        blocks.append(Table("wins-by-log-loss", "The same share of authors, by log loss.", wins, _IN_PERCENT))
    return blocks
