"""The timing model as one object, which the pipeline, the library and the benchmarks all use."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from compmech.behavior.timing.authors import Studied, study_authors
from compmech.behavior.timing.crowd import NO_CROWD, Crowd
from compmech.behavior.timing.log import Log
from compmech.behavior.timing.placebo import with_mentions_shuffled
from compmech.behavior.timing.pooling import Pool, Sample, forecast_prior, learn_to_describe, starting_pool
from compmech.behavior.timing.timeline import Window

TOLERANCE = 0.001  # EM has converged once no step moves the cohort's shares by more


class TimingModel:
    """`fit` learns the cohort's priors from a sample of its authors, and `transform` then studies any of them.

    Parameters
    ----------
    windows
        The calendar in each time zone that an author may have.
    crowd
        How many authors post in each ten minutes.
    confidence
        The level of each author's intervals.
    steps
        The steps of EM. All are taken, so that a slightly different log does not stop at a different one.

    Attributes
    ----------
    pool_
        The priors.
    last_move_
        The most that the last step changed the sample's mean share of background, presence, bursts or answers.
    converged_
        Whether that is within TOLERANCE.
    n_iter_
        The steps that it took to converge, or all of them if it did not.
    """

    pool_: Pool
    last_move_: float
    converged_: bool
    n_iter_: int

    def __init__(
        self, windows: Mapping[str, Window], crowd: Crowd = NO_CROWD, confidence: float = 0.95, steps: int = 70
    ) -> None:
        self.windows, self.crowd, self.confidence, self.steps = windows, crowd, confidence, steps

    def fit(self, sample: Sample, training: Sample | None = None) -> Self:
        """`training` serves the forecasts, and should be chosen by the training days alone. By default, `sample`."""
        pool, moves, training = starting_pool(self.crowd), np.zeros(0), training or sample
        if len(training.weights):
            pool = pool._replace(forecasts=forecast_prior(training, self.windows, self.steps))
        if len(sample.weights):
            pool, _, moves = learn_to_describe(pool, sample, self.windows, self.steps)
        self.pool_, self.last_move_ = pool, float(moves[-1:].sum())
        self.converged_ = self.last_move_ <= TOLERANCE
        self.n_iter_ = min(int(np.flatnonzero(moves > TOLERANCE).max(initial=-1)) + 2, len(moves))
        return self

    def transform(self, log: Log) -> Studied:
        """No author's results depend on who else is in the log. Give a large one in `log.portions()`."""
        return study_authors(log, self.windows, self.pool_, self.confidence)

    def placebo(self, sample: Sample) -> float | None:
        """With times alone: the share of answers that is found once the sample's mentions are shuffled."""
        if not self.pool_.times_alone or not len(sample.weights):
            return None
        shuffled = sample._replace(log=with_mentions_shuffled(sample.log, self.windows))
        return learn_to_describe(self.pool_, shuffled, self.windows, self.steps).answer_share
