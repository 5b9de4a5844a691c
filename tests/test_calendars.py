import datetime as dt

import numpy as np
import pytest

import tralfm_core as tralfm
from tests.builders import dataset_of, trip
from tests.workspace.town import write_town
from tralfm_core.calendars import Calendar, country_of, day_of, read_calendar
from tralfm_core.clock import time_in_week
from tralfm_core.errors import TralfmError
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model


def off(calendar, *dates):
    return calendar.is_day_off(np.array([day_of(dt.date.fromisoformat(date)) for date in dates])).tolist()


@pytest.mark.parametrize("weekend", ["fri,sat", "Saturday, Friday", ["FRI", "sat"]])
def test_the_weekend_can_be_friday_and_saturday(weekend):
    thursday_to_sunday = ("2024-03-07", "2024-03-08", "2024-03-09", "2024-03-10")
    assert off(read_calendar(weekend), *thursday_to_sunday) == [False, True, True, False]


def test_china_works_on_its_make_up_days():
    dates = ("2022-10-07", "2022-10-08", "2022-10-09", "2022-10-15")  # a Friday, then weekend days
    assert off(read_calendar(holidays="cn"), *dates) == [True, False, False, True]
    assert off(read_calendar(holidays="CN"), "2011-12-31") == [False]  # for New Year 2012


def test_a_country_brings_the_weekend_that_it_had_at_the_time():
    assert off(read_calendar(holidays="AE"), "2019-03-08", "2019-03-10") == [True, False]
    assert off(read_calendar(holidays="AE"), "2023-03-10", "2023-03-12") == [False, True]
    assert off(read_calendar("sun", "AE"), "2019-03-08", "2019-03-10") == [False, True]


def test_a_region_has_holidays_of_its_own():
    epiphany = "2025-01-06"
    assert off(read_calendar(holidays="DE"), epiphany) + off(read_calendar(holidays="de-by"), epiphany) == [
        False,
        True,
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_lists_holidays_and_working_days(tmp_path, encoding):
    path = tmp_path / "days.csv"
    path.write_text('date,name\n# ours\n2024-06-24,"São João"\n\n2024/6/29;workday\n2024-06-25\n', encoding)
    calendar = read_calendar(holidays=str(path))
    assert off(calendar, "2024-06-24", "2024-06-25", "2024-06-26", "2024-06-29") == [True, True, False, False]
    assert calendar.dates[0][1] == "São João"
    assert read_calendar(**calendar.arguments()) == calendar


@pytest.mark.parametrize(
    ("choice", "remedy"),
    [
        ({"weekend": "s"}, "such as fri,sat"),
        ({"weekend": ""}, "such as fri,sat"),
        ({"weekend": "mon,tue,wed,thu,fri,sat,sun"}, "at least one working day"),
        ({"holidays": "XX"}, "country code"),
        ({"holidays": "US-ZZ"}, "country code"),
        ({"holidays": "no-such-file.txt"}, "country code"),
        ({"holidays": ["2024-02-30"]}, "Write the date as"),
        ({"holidays": ["03/04/2024"]}, "Write the date as"),
    ],
)
def test_a_bad_calendar_is_refused_with_a_remedy(choice, remedy):
    with pytest.raises(TralfmError, match=remedy):
        read_calendar(**choice)


def test_a_zone_tells_the_country():
    zones = ("Europe/Lisbon", "Europe/Oslo", "Asia/Shanghai", "Etc/GMT")
    assert [country_of(zone) for zone in zones] == ["PT", "NO", "CN", None]


def test_a_holiday_falls_in_the_weekend_bins_only_when_asked():
    dataset = dataset_of(trip("A B C", at="2008-05-26 08:00"), trip("A B C", at="2008-05-27 08:00"))
    usual, local = (
        fit_model(dataset, ModelSettings(k=1, iterations=1, calendar=calendar))
        for calendar in (Calendar(), read_calendar(holidays="US"))
    )
    assert (usual.units.time_bin + 1).tolist() == [5, 5]
    assert (local.units.time_bin + 1).tolist() == [17, 5]
    assert (dt.date(2008, 5, 26), "Memorial Day") in local.settings.calendar.dates
    next_memorial_day = int(dt.datetime(2009, 5, 25, 8, tzinfo=dt.UTC).timestamp())
    assert local.time_bins(np.array([next_memorial_day])) + 1 == 17


def test_a_monday_to_predict_for_is_never_a_holiday():
    tuesday, next_monday = (
        int(dt.datetime(2008, *day, 8, tzinfo=dt.UTC).timestamp()) for day in ((5, 27), (6, 2))
    )
    assert time_in_week(tuesday, "UTC", 0, 8, read_calendar(holidays="US")) == next_monday


def test_a_model_file_keeps_its_calendar(tmp_path):
    write_town(tmp_path)
    data = tralfm.read(tmp_path / "passages.csv", locations=tmp_path / "cameras.csv")
    model = tralfm.fit(data, 2, iterations=2, weekend="mon,tue", holidays="PT")
    model.save(tmp_path / "town.tralfm")
    opened = tralfm.load(tmp_path / "town.tralfm")
    assert (opened.settings["weekend"], opened.settings["holidays"]) == (["mon", "tue"], "PT")
    assert opened.times(1).equals(model.times(1))
    assert not opened.times(1).all_traffic.equals(tralfm.fit(data, 2, iterations=2).times(1).all_traffic)
