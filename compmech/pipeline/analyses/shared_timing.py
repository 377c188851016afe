"""The timing model, fitted to samples on the driver, for the analyses that share it."""

from typing import NamedTuple

from compmech.behavior.timing.authors import Studied
from compmech.behavior.timing.crowd import crowd_of
from compmech.behavior.timing.estimator import TimingModel
from compmech.behavior.timing.log import Log, subset
from compmech.behavior.timing.pooling import SAMPLE_AUTHORS, SAMPLE_MENTIONS, SAMPLE_POSTS, Sample
from compmech.behavior.timing.timeline import DAY, Window, timeline_of
from compmech.config import Config
from compmech.logs.events import MENTION, POST
from compmech.pipeline.analyses.base import Study
from compmech.pipeline.buckets import ADDRESSING, events_of
from compmech.pipeline.calendar.days import StudyCalendar
from compmech.pipeline.sampling import draw_samples

NEEDS = ("posts", "mentions", "details")
_ADDRESSEES_PER_POST = 100  # a sample holds no more on average


class _Samples(NamedTuple):
    training: Sample  # chosen by their posts on the training days
    whole: Sample
    windows: dict[str, Window]  # by zone
    minutes: range  # those that any of the windows covers


def wants_timing(config: Config) -> bool:
    return "timing" in config.models.fit


def window_in(zone: str, calendar: StudyCalendar) -> Window:
    def midnight(day: int) -> int:
        return calendar.midnight(day, zone) // 60

    begins, ends = max(midnight(0), calendar.covered[0] / 60), min(midnight(calendar.n_days), calendar.covered[1] / 60)
    timeline = timeline_of(zone, int(begins), int(ends), calendar.outages)
    return Window(timeline, midnight(calendar.split(zone).first_test_day))


def samples_of(study: Study) -> _Samples:
    windows = {zone: window_in(zone, study.calendar) for zone in study.splits}
    begins = min(int(window.timeline.starts[0]) for window in windows.values())
    first_test = min(window.test_begins for window in windows.values())
    ends = max(int(window.timeline.ends[-1]) for window in windows.values())
    first = {
        POST: (60 * begins, SAMPLE_POSTS),
        MENTION: (60 * (begins - DAY), SAMPLE_MENTIONS),
        ADDRESSING: (60 * begins, _ADDRESSEES_PER_POST * SAMPLE_POSTS),
    }
    spans, events = [range(60 * begins, 60 * until) for until in (first_test, ends)], events_of(study.facts, NEEDS)
    training, whole = draw_samples(study.engine, study.facts, spans, SAMPLE_AUTHORS, events, first)
    return _Samples(training, whole, windows, range(begins, ends))


class FittedTiming:
    def __init__(self, study: Study) -> None:
        samples, volume = study.once(samples_of), study.volume
        crowd = crowd_of(volume.slots, volume.authors, samples.minutes, study.calendar.outages)
        self.model = TimingModel(samples.windows, crowd, study.config.drivers.confidence)
        if not self.model.fit(samples.whole, samples.training).converged_:
            study.warnings.append(
                f"The timing model had not converged after {self.model.n_iter_} steps: the last one still moved its "
                f"shares by {100 * self.model.last_move_:.1f} points. Any share that is not counted from reply links "
                "may be that much further off than its interval says."
            )

    def studied(self, log: Log) -> Studied:
        """Someone who never posted is no author, so the mentions of them await no answer."""
        is_of_an_author = log.authors["n_posts"].to_numpy()[log.mentions["row"].to_numpy()] > 0
        return self.model.transform(log._replace(mentions=subset(log.mentions, is_of_an_author)))
