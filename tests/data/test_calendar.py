import json

import numpy as np
import pandas as pd
import pytest

from neuroevo.data.calendar import HOUR, Fixed, Frequency
from neuroevo.errors import NeuroevoError


@pytest.mark.parametrize("name", ["15min", "h", "D", "B", "MS", "ME", "QS", "QE", "YS", "YE"])
@pytest.mark.parametrize("start", ["1899-12-30", "2020-02-27 05:01"])
def test_steps_agree_with_pandas(name, start):
    frequency = Frequency.named(name)
    first = frequency.ordinal_at(start)
    times = frequency.times(first + np.arange(50))
    assert times.tolist() == pd.date_range(times[0], periods=50, freq=name).tolist()
    assert frequency.times([first - 1])[0] < pd.Timestamp(start) <= times[0]
    assert frequency.name == name


@pytest.mark.parametrize(
    ("name", "seasons"),
    [
        ("h", (24, 168)),
        ("daily", (7, 365.2425)),
        ("W", (52.1775,)),
        ("10-day", (36,)),
        ("monthly", (12,)),
        ("Q", (4,)),
        ("YS", ()),
        ("index", ()),
    ],
)
def test_seasons_and_saving(name, seasons):
    frequency = Frequency.named(name)
    assert frequency.seasons == seasons
    assert Frequency.from_state(json.loads(json.dumps(frequency.state()))) == frequency


def test_an_ordinal_gives_the_phase_of_its_season():
    assert Frequency.named("MS").ordinal_at("1887-03-01") % 12 == 2
    assert Frequency.named("10-day").ordinal_at("2021-12-21") % 36 == 35
    assert Frequency.named("h").ordinal_at("1950-06-01 13:00") % 24 == 13


def test_a_time_without_an_offset_is_local():
    hours = Fixed(HOUR, zone="Europe/Vienna")
    assert hours.ordinal_at("2020-07-01 12:00") == hours.ordinal_at("2020-07-01T10:00Z")


def test_same_step_ignores_the_anchor():
    assert Frequency.named("MS").same_step(Frequency.named("ME"))
    assert not Frequency.named("D").same_step(Frequency.named("B"))
    assert not Frequency.named("D").same_step(Frequency.named("7D"))


@pytest.mark.parametrize(("name", "time"), [("D", "01/02/2020"), ("index", "2020-01-02")])
def test_a_doubtful_time_is_refused(name, time):
    with pytest.raises(NeuroevoError, match=time):
        Frequency.named(name).ordinal_at(time)
