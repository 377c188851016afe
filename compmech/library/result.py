"""A finished study, as a notebook or a script meets it."""

import sys

import pandas as pd

from compmech.engine.progress import Progress
from compmech.library.display import as_html
from compmech.paths import plain_path
from compmech.report.summary import summarize
from compmech.storage.results import Location, StoredRun


class Result:
    """A finished study. It prints as its summary.

    Args:
        output: The output folder of a study.
        run: The id of a run that is kept there. The default is the latest.

    Attributes:
        output: That folder.
        run_id: The id of the run.

    Raises:
        InputError: The folder has no such run.

    Examples:
        >>> result = Result("results")  # doctest: +SKIP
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
        """Read one of the tables.

        Args:
            name: The [table](tables.md), such as `cohort`, `attribution` or `users`.

        Returns:
            Its rows, sorted by their keys.

        Raises:
            InputError: There is no such table.
        """
        return self._stored.table(name)

    def report(self, to: Location | None = None, *, title: str | None = None) -> str:
        """Write the HTML report.

        Args:
            to: The folder for it. The default is `reports` in the output folder.
            title: Its title. The default names the log.

        Returns:
            The path of the page.

        Raises:
            InputError: The folder cannot be written to.
        """
        from compmech.report.pages import write_report

        with Progress(None, sys.stderr).stage("report", "Writing the report"):
            return write_report(self.output, None if to is None else plain_path(to), run=self.run_id, title=title)

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        return as_html(self._stored.manifest, self.summary)
