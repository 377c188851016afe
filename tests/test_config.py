import pytest

from compmech import InputError
from compmech.config import Config, configure, load_config
from tests.support import ROOT


def test_set_takes_toml_or_a_bare_string_and_outranks_the_file():
    config = load_config(
        str(ROOT / "conf/paper.toml"),
        [
            "calendar.weeks=8",
            "calendar.start=2021-06-21",
            "calendar.time_zone=America/New_York",
            "calendar.day_end=24:00",
        ],
    )
    assert (
        config.calendar.weeks,
        config.calendar.start.month,
        config.calendar.bins_per_day,
        len(config.models.fit),
    ) == (8, 6, 90, 4)


@pytest.mark.parametrize("path", sorted((ROOT / "conf").glob("*.toml")), ids=lambda path: path.name)
def test_the_examples_load_and_survive_a_manifest(path):
    config = load_config(str(path), ['calendar.outages=[[2021-07-01T06:00:00Z, "2021-07-02"]]'])
    assert configure(config.as_dict()) == config != Config()


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("calendar.timezone=UTC", "Did you mean calendar.time_zone"),
        ("calendar.time_zone=Mars", "infer or a time zone"),
        ("calendar.weeks=true", "whole number"),
        ("calendar.start=21.6.2021", "a date such as"),
        ("calendar.bin_minutes=7", "whole bins"),
        ("calendar.outages=[1]", "ranges such as"),
        ('calendar.outages=[["2021-07-02", "2021-06-01"]]', "end after it starts"),
        ("selection.criterion=aic", "etv, log_loss"),
        ('models.fit=["trees"]', "some of seasonal"),
        ("reconstruction.alpha=0", "above 0"),
        ("input.encoding=klingon", "an encoding"),
        ("weeks", "KEY=VALUE"),
    ],
)
def test_refusals(assignment, message):
    with pytest.raises(InputError, match=message):
        load_config(None, [assignment])
