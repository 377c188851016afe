"""What Darmon, Rand and Girvan report for their 15,000 Twitter users, to stand beside a cohort's own numbers."""

SCORE_OVER_1 = {"self": 0.72, "social": 0.794, "self_social": 0.821}
WINS = {
    ("self", "social"): 0.452,
    ("self", "self_social"): 0.244,
    ("social", "self"): 0.548,
    ("social", "self_social"): 0.336,
    ("self_social", "self"): 0.756,
    ("self_social", "social"): 0.618,
}
STATES = {"self": "95% ≤ 13", "social": "95% ≤ 6", "self_social": "90% ≤ 25"}
ARCHITECTURES = {
    ("self", "bernoulli"): 0.131,
    ("self", "two_state"): 0.377,
    ("self", "renewal"): 0.189,
    ("self", "reverse_renewal"): 0.0059,
    ("self", "alternating_renewal"): 0.087,
    ("self_social", "bernoulli"): 0.051,
    ("self_social", "three_state"): 0.27,
}
FAMILIES = {
    ("self", "order at most 6"): 0.95,
    ("social", "renewal-like"): 0.95,
    ("self_social", "order at most 1"): 0.704,
    ("self_social", "order at most 6"): 0.81,
}
# By renewal order from 0. The paper misprints the last two shares of self_social; these follow from its counts.
ORDERS = {
    "self": (0.131, 0.667, 0.043, 0.034, 0.037, 0.036, 0.010),
    "self_social": (0.051, 0.653, 0.032, 0.024, 0.019, 0.017, 0.012),
}
