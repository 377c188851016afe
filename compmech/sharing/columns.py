"""What becomes of each column of each table in a shared copy. One that is not declared here is never copied."""

from enum import Enum, auto


class Treatment(Enum):
    KEPT = auto()  # a number, or words that compmech chooses and that quote nothing of the log
    AUTHOR = auto()  # this and the next two are replaced by pseudonyms
    POST = auto()
    GROUP = auto()
    EXACT_TIME = auto()  # copied only on request
    DROPPED = auto()


def _columns(**names_by_treatment: str) -> dict[str, Treatment]:
    return {name: Treatment[key.upper()] for key, names in names_by_treatment.items() for name in names.split()}


COLUMNS = {
    "users": _columns(
        author="user_id",
        group="group",
        dropped="handle reason",  # a failed fit's reason is the text of any exception
        kept="status time_zone time_zone_source train_days test_days active_bins mentioned_bins starts_late ends_early",
    ),
    "scores": _columns(author="user_id", kept="model etv score log_loss brier"),
    "machines": _columns(
        author="user_id",
        kept="""model history_length n_states architecture renewal_order shape topological_complexity
            statistical_complexity entropy_rate method has_memory stability placebo_architecture""",
    ),
    "transitions": _columns(author="user_id", kept="model state input output next_state count probability"),
    "cross_validation": _columns(author="user_id", kept="model history_length etv log_loss fold_etv fold_log_loss"),
    "seasonality": _columns(author="user_id", kept="smoothing edf converged probabilities"),
    "responses": _columns(author="user_id", kept="term level value label odds_ratio"),
    "drivers": _columns(
        author="user_id", kept="driver gain low high significant p_value q_value placebo_significant inhibits"
    ),
    "timing": _columns(
        author="user_id",
        exact_time="excerpt",
        kept="""active_minutes log_loss constant_log_loss burst_minutes response_minutes fit_p burst_curve
            response_curve posts mentions answered replies""",
    ),
    "attribution": _columns(author="user_id", kept="driver share low high"),
    "cohort": _columns(
        group="group", kept="driver measure estimate low high users minutes basis poor_fit placebo unflagged"
    ),
    "contrasts": _columns(group="group other", kept="driver measure estimate low high"),
    "pairs": _columns(author="user_id other", kept="mentions answers delay_minutes"),
    "posts": _columns(author="user_id", post="post_id", exact_time="timestamp", kept="answer burst"),
    "automation": _columns(author="user_id", kept="score flagged reasons posts"),
    "trend": _columns(kept="start driver measure estimate low high users"),
    "periods": _columns(
        group="group", kept="driver measure before after p_value same_before same_after newcomers start end"
    ),
    "activity": _columns(
        author="user_id",
        dropped="handle",
        exact_time="active mentioned",
        kept="time_zone time_zone_source skipped_days first_test_day",
    ),
    "volume": _columns(kept="date active_bins in_outage"),
    "rejected": _columns(dropped="file reason raw"),
}
TIMELINES = ("activity", "posts")  # without their exact times, these are left out whole
