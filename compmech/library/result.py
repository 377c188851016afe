"""A finished study, as a notebook or a script meets it."""

import sys

import pandas as pd

from compmech.engine.progress import Progress
from compmech.library.display import as_html
from compmech.paths import plain_path
from compmech.report.summary import summarize
from compmech.storage.results import Location, StoredRun


class Result:
    """The latest run in an output folder, or the one that `run` names. It prints as its summary.

    >>> result = Result("out/demo/results")  # doctest: +SKIP
    >>> result.table("attribution").head()  # doctest: +SKIP
    """

    def __init__(self, output: Location, *, run: str | None = None) -> None:
        self._stored = StoredRun(output, run)
        self.output, self.run_id = self._stored.location, self._stored.run_id

    @property
    def summary(self) -> str:
        """What `compmech run` prints."""
        return summarize(self._stored.manifest, f"{self.output}/runs/{self.run_id}")

    def table(self, name: str) -> pd.DataFrame:
        """One of the tables, such as `cohort`, `attribution` or `users`."""
        return self._stored.table(name)

    def report(self, to: Location | None = None, *, title: str | None = None) -> str:
        """Write the HTML report into the folder `to`, or else under the output folder, and return its path."""
        from compmech.report.pages import write_report

        with Progress(None, sys.stderr).stage("report", "Writing the report"):
            return write_report(self.output, None if to is None else plain_path(to), run=self.run_id, title=title)

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        return as_html(self._stored.manifest, self.summary)
