"""A run's manifest as a short text for a person."""

from typing import Any

from compmech.config import BASELINES, MACHINE_MODELS, MODELS
from compmech.storage.manifest import Manifest

_MOST_OUTAGES = 5


def _shares(counts: dict[str, int], total: int, separator: str = ", ") -> str:
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    return separator.join(
        f"{name} {count / total:.{0 if count >= total / 100 or not count else 1}%}" for name, count in ranked
    )


def summarize(manifest: Manifest, run_folder: str) -> str:
    counts, calendar = manifest["counts"], manifest["calendar"]
    users, outages = counts["users"], calendar["outages"]
    listed = "; ".join(" to ".join(outage) for outage in outages[:_MOST_OUTAGES]) + "; more in the manifest" * (
        len(outages) > _MOST_OUTAGES
    )
    facts = {
        "Records": f"{counts['records']:,} read = {counts['used']:,} used + {counts['ignored']:,} ignored by design + "
        f"{counts['rejected']:,} rejected ({counts['files_parsed']:,} file(s) parsed, "
        f"{counts['files_reused']:,} reused)",
        "Mentions": "mentions" in counts
        and f"{counts['mentions']:,} of other users, of which {counts['reached']:,} reached an author of the log",
        "Calendar": f"{calendar['start']} to {calendar['end']}: {calendar['train_days']} training and "
        f"{calendar['test_days']} test days, {len(calendar['skipped_days'])} left out",
        "Outages": listed,
        "Users": f"{users['fitted']:,} fitted, {users['quiescent']:,} skipped as quiescent, {users['failed']:,} failed",
        "Time zones": _shares(counts["time_zone_sources"], sum(users.values())),
        "Coverage": (counts["starts_late"] or counts["ends_early"])
        and (
            f"{counts['starts_late']:,} user(s) start late and {counts['ends_early']:,} end early; their zeros "
            "may not be silence"
        ),
    }
    lines = [f"{name:<12}{fact}" for name, fact in facts.items() if fact]

    if counts["models"]:
        lines += ["", f"{'Model':<12}{'users':>9}{'ETV':>9}{'score > 1':>11}{'log loss':>10}{'of constant':>13}"]
    for model in (model for model in (*MODELS, *BASELINES) if model in counts["models"]):
        row: dict[str, Any] = {**counts["models"][model], **({"score_over_1": None} if model == "seasonal" else {})}
        columns = (("etv", 9, ".4f"), ("score_over_1", 11, ".0%"), ("log_loss", 10, ".4f"), ("of_constant", 13, ".3f"))
        cells = (
            "-".rjust(width) if row[name] is None else f"{row[name]:>{width}{style}}" for name, width, style in columns
        )
        lines.append(f"{model:<12}{row['users']:>9,}{''.join(cells)}")
    if counts["models"]:
        lines.append(
            "Means over test days; lower ETV and log loss (bits per bin) are better. ETV rewards forecasting silence."
        )
    if counts["architectures"]:
        lines += ["", "Architectures"]
    for model in (model for model in MACHINE_MODELS if model in counts["architectures"]):
        found = counts["architectures"][model]
        lines.append(f"  {model:<13}{_shares(found, sum(found.values()))}")

    lines.append("")
    if counts["drivers"]:
        lines.append(
            f"{'Drivers':<12}{_shares(counts['drivers'], users['fitted'])} of fitted users (predictive, not "
            "proof of cause)"
        )
    if changed := counts["changed"]:
        lines.append(
            f"{'Changed':<12}{changed['architecture']:,} user(s) changed architecture and "
            f"{changed['drivers']:,} changed drivers since {changed['since']}"
        )
    lines += [f"{'Warning':<12}{warning}" for warning in manifest["warnings"]]
    if not users["fitted"]:
        lines.append(
            f"{'Warning':<12}Nobody was active enough to fit. Check the calendar and time zones, or lower "
            "models.min_active_bins."
        )
    return "\n".join([*lines, f"{'Tables':<12}{run_folder}"])
