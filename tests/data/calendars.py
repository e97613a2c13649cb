"""Indexes that users have, made without the library: name -> (index, its frequency in words)."""

import numpy as np
import pandas as pd
from pandas.tseries.holiday import USFederalHolidayCalendar


def bare(index):
    """The same dates without a stated frequency."""
    return pd.DatetimeIndex(index, freq=None)


def dates(freq, n=150, start="2010-01-01", **options):
    return bare(pd.date_range(start, periods=n, freq=freq, **options))


def sessions(times, days):
    return pd.DatetimeIndex([day + pd.Timedelta(f"{time}:00") for day in days for time in times])


def local(index, zone="Europe/Berlin"):
    first = np.ones(len(index), bool)
    return bare(index.tz_localize(zone, ambiguous=first, nonexistent=pd.Timedelta(hours=1)))


def day_of_month(day):
    return pd.DatetimeIndex([month.replace(day=min(day, month.days_in_month)) for month in MONTHS])


def written(index, layout, dtype=None):
    return pd.Index(index.strftime(layout), dtype=dtype)


MONTHS, QUARTERS, WEEKDAYS, HOURS = dates("MS"), dates("QS"), dates("B"), dates("h")
US_HOLIDAYS = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
SUNDAY_TO_THURSDAY = pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu")
LUNCH = ["09:30", "10:00", "10:30", "11:00", "13:00", "13:30", "14:00", "14:30"]
_all_hours = dates("h", 24 * 42, "2024-01-08")
_hour_of_week = 24 * _all_hours.day_of_week + _all_hours.hour

INDEXES = {
    "month starts": (MONTHS, "monthly"),
    "month ends": (dates("ME"), "monthly"),
    "last business days": (dates("BME"), "monthly"),
    "first business days": (dates("BMS"), "monthly"),
    **{f"day {day}": (day_of_month(day), "monthly") for day in (15, 25, 28, 29, 30, 31)},
    "the 15th or the Monday after": (day_of_month(15) + 0 * pd.offsets.BDay(), "monthly"),
    "third business days": (dates("BMS") + pd.offsets.BDay(2), "monthly"),
    "third Fridays": (dates("WOM-3FRI"), "monthly"),
    "last Thursdays": (dates(pd.offsets.LastWeekOfMonth(weekday=3)), "monthly"),
    "15th and month end": (dates("SME"), "half-monthly"),
    "1st and 15th": (dates("SMS"), "half-monthly"),
    "1st and 16th": (dates("SMS-16"), "half-monthly"),
    "dekads": (day_of_month(1).union(day_of_month(11)).union(day_of_month(21)), "thrice monthly"),
    "quarter ends": (dates("QE"), "quarterly"),
    "business quarter ends": (dates("BQE"), "quarterly"),
    "year ends": (dates("YE", start="1900"), "yearly"),
    "Fridays": (dates("W-FRI"), "weekly"),
    "fortnights": (dates("2W"), "2 weeks"),
    "four weeks": (dates("4W"), "4 weeks"),
    "thirty days": (dates("30D"), "30 days"),
    "every other day": (dates("2D"), "2 days"),
    "days": (dates("D"), "daily"),
    "weekdays": (WEEKDAYS, "weekdays"),
    "Sunday to Thursday": (dates(SUNDAY_TO_THURSDAY), "weekdays"),
    "Monday, Wednesday, Friday": (dates(pd.offsets.CDay(weekmask="Mon Wed Fri")), "3 days a week"),
    "stated holidays": (pd.date_range(end="2024-01-20", periods=150, freq=US_HOLIDAYS), "weekdays"),
    "stated business hours": (pd.date_range("2024-03-01", periods=150, freq="bh"), "hourly"),
    "stated offset": (pd.date_range("2010-01-15", periods=150, freq=pd.DateOffset(months=1)), "monthly"),
    "hours": (HOURS, "hourly"),
    "36 hours": (dates("36h"), "36 hours"),
    "quarter hours": (dates("15min"), "15 minutes"),
    "nanoseconds": (dates("250ns"), "250 nanoseconds"),
    "trading hours": (sessions([f"{h}:00" for h in range(10, 16)], WEEKDAYS[:25]), "hourly"),
    "a lunch break": (sessions(LUNCH, WEEKDAYS[:20]), "30 minutes"),
    "zoned sessions": (local(sessions(LUNCH, dates("B", 20, "2024-03-06"))), "30 minutes"),
    "twice a day": (sessions(["09:00", "17:00"], dates("D", 70)), "8 hours"),
    "weekdays round the clock": (_all_hours[_all_hours.day_of_week < 5], "hourly"),
    "currency weeks": (_all_hours[(_hour_of_week < 113) | (_hour_of_week >= 161)], "hourly"),
    **{
        f"{name} in {season}": (index, frequency)
        for season, end in (("spring", "2024-03-31"), ("autumn", "2024-10-27"))
        for past in [pd.Timestamp(end) + pd.Timedelta("5D")]
        for name, index, frequency in (
            ("zoned days", local(pd.date_range(end=past, periods=150)), "daily"),
            ("02:30", local(pd.date_range(end=past, periods=150) + pd.Timedelta("150min")), "daily"),
            (
                "zoned hours",
                bare(pd.date_range(end=f"{end} 08:00", periods=150, freq="h", tz="CET")),
                "hourly",
            ),
        )
    },
    "six-hourly by the clock": (local(dates("6h", 900, "2024-03-18")[:896]), "6 hours"),
    "monthly periods": (MONTHS.to_period("M"), "monthly"),
    "quarters as monthly periods": (dates("QE").to_period("M"), "quarterly"),
    "fiscal quarters": (pd.period_range("1990Q1", periods=150, freq="Q-MAR"), "quarterly"),
    "weekly periods": (pd.period_range("2010-01-01", periods=150, freq="W"), "weekly"),
    "weekday periods": (WEEKDAYS.to_period("D"), "weekdays"),
    "medieval years": (pd.period_range("1200", periods=150, freq="Y"), "yearly"),
    "2014": (pd.Index(np.arange(1870, 2020)), "yearly"),
    "20144": (pd.Index(QUARTERS.year * 10 + QUARTERS.quarter), "quarterly"),
    "201404": (pd.Index(QUARTERS.year * 100 + QUARTERS.quarter), "quarterly"),
    "201412": (pd.Index(MONTHS.year * 100 + MONTHS.month), "monthly"),
    "201452": (written(dates("W-MON", 160, "2013-01-01"), "%G%V").astype(int), "weekly"),
    "20141231": (written(WEEKDAYS, "%Y%m%d").astype(int), "weekdays"),
    "2014123123": (written(HOURS, "%Y%m%d%H").astype(int), "hourly"),
    "nullable 201412": (written(MONTHS, "%Y%m").astype(int).astype("Int64"), "monthly"),
    "Unix seconds": (pd.Index(MONTHS.as_unit("s").asi8), "monthly"),
    "2014.12": (written(MONTHS, "%Y.%m").astype(float), "monthly"),
    "2014.75": (pd.Index(1980 + np.arange(150) / 4), "quarterly"),
    "2014.917": (pd.Index((2000 + np.arange(150) / 12).round(3)), "monthly"),
    "2014.96": (pd.Index((2000 + (np.arange(150) + 0.5) / 12).round(2)), "monthly"),
    **{
        layout: (written(MONTHS, layout), "monthly")
        for layout in (
            "%Y-%m-%d",
            "%Y-%m",
            "%YM%m",
            "%Y%m",
            "%b %Y",
            "%B %Y",
            "%m/%Y",
            "%d/%m/%Y",
            "%m/%d/%Y",
        )
    },
    "1/1/1959": (pd.Index([f"{t.month}/1/{t.year}" for t in MONTHS]), "monthly"),
    "2014m1": (pd.Index([f"{t.year}m{t.month}" for t in MONTHS]), "monthly"),
    "31.12.2014": (written(WEEKDAYS, "%d.%m.%Y", object), "weekdays"),
    "Dec-68": (written(dates("MS", start="1960"), "%b-%y"), "monthly"),
    "2014 DEC": (written(MONTHS, "%Y %b").str.upper(), "monthly"),
    "weeks as text": (dates("W").to_period("W").astype(str), "weekly"),
    "2014Q4": (QUARTERS.to_period("Q").astype(str), "quarterly"),
    "Q4 2014": (pd.Index([f"Q{t.quarter} {t.year}" for t in QUARTERS]), "quarterly"),
    "2014:04": (pd.Index([f"{t.year}:0{t.quarter}" for t in QUARTERS]), "quarterly"),
    "2014-15": (pd.Index([f"{year}-{(year + 1) % 100:02d}" for year in range(1870, 2020)]), "yearly"),
    "2014-W52": (written(dates("W-MON", 160, "2013-01-01"), "%G-W%V"), "weekly"),
    "ISO hours": (written(HOURS, "%Y-%m-%dT%H:%M:%SZ"), "hourly"),
    "ISO milliseconds": (written(HOURS, "%Y-%m-%d %H:%M:%S.000"), "hourly"),
    "ISO offsets": (local(WEEKDAYS, "America/New_York").astype(str), "weekdays"),
    "date objects": (pd.Index(dates("ME").date), "monthly"),
    "datetime objects": (pd.Index(HOURS.to_pydatetime(), dtype=object), "hourly"),
    "Arrow timestamps": (pd.Index(MONTHS).astype("timestamp[us][pyarrow]"), "monthly"),
    "Arrow zoned": (local(HOURS).astype("timestamp[us, tz=Europe/Berlin][pyarrow]"), "hourly"),
    "Arrow dates": (pd.Index(WEEKDAYS.date, dtype="date32[pyarrow]"), "weekdays"),
    "Arrow text": (written(MONTHS, "%Y-%m", "string[pyarrow]"), "monthly"),
    "categorical dates": (pd.CategoricalIndex(MONTHS), "monthly"),
    "categorical text": (pd.CategoricalIndex(written(MONTHS, "%b %Y")), "monthly"),
    "year and month": (pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]), "monthly"),
    "durations": (pd.to_timedelta(np.arange(150) * 10, unit="s"), "10 seconds"),
    "steps named t": (pd.Index(np.arange(150) * 2, name="t"), "undated"),
    "seconds as floats": (pd.Index(np.arange(150) / 4), "undated"),
}
