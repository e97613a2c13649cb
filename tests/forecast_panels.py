"""Simulated panels with seasons, trends, growth and shifts, for the tests and the studies."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter


class Design(NamedTuple):
    rows: int  # before the forecast
    draw: object  # from a Draws to the values
    frequency: str | None = None
    season: int = 1  # of the fitting naive forecast


class Draws:
    """What a design is built from: time t, the rows n before the forecast, and noise e of variance near 1."""

    def __init__(self, rng, n, steps, p):
        self.rng, self.n, self.p, self.t = rng, n, p, np.arange(n + steps)[:, None]
        common = lfilter([0.7], [1, -0.7], rng.normal(size=(n + steps, 2)), axis=0) @ rng.normal(size=(2, p))
        self.e = 0.42 * common + lfilter([0.75], [1, -0.3], self.white(), axis=0)

    def white(self):
        return self.rng.normal(size=(len(self.t), self.p))

    def each(self, low, high):
        return self.rng.uniform(low, high, self.p)

    def wave(self, period):
        angle = 2 * np.pi * self.t / period
        return sum(self.each(0.5, 1) / k * np.sin(k * angle + self.each(0, 6.3)) for k in (1, 2, 3))

    def pattern(self, period):
        return self.rng.normal(size=(period, self.p))[self.t[:, 0] % period]

    def jump(self, ago, low=5, high=40):
        return (self.t >= self.n - ago) * self.each(low, high) * self.rng.choice([-1, 1], self.p)

    def with_gaps(self, y):
        lost = (self.rng.random(y.shape) < 0.1) | (self.t < self.each(-0.5, 0.6) * self.n)
        return np.where(lost & (self.t < self.n), np.nan, y)


def _weekly(d):
    return 100 + d.each(0, 0.3) * d.t + 20 * d.wave(52.1775) + 3 * d.e


def _holiday(d):
    return (100 + d.each(0, 1) * d.t) * np.exp(
        0.3 * d.wave(52.1775) + 0.05 * d.e + 0.5 * (d.t % 52.1775 > 50.5)
    )


def _hourly(d):
    return 50 + 10 * d.wave(24) + d.each(2, 6) * (d.t % 168 >= 120) + d.e


def _mixed(d):
    kinds = [
        d.e,
        20 + 3 * d.pattern(12) + d.e,
        0.3 * d.t + d.e,
        1.03**d.t * np.exp(0.03 * d.e),
        d.white().cumsum(0),
    ]
    return np.choose(np.arange(d.p) % 6, [*kinds, d.e + d.jump(30)])


SEASONS = {
    "weekly, with a trend": Design(180, _weekly, "W", 52),
    "weekly, two years": Design(110, _weekly, "W", 52),
    "weekly, multiplied, with a holiday": Design(210, _holiday, "W", 52),
    "weekly, no dates": Design(180, _weekly, None, 52),
    "hourly, day and week": Design(900, _hourly, "h", 168),
    "hourly, no dates": Design(900, _hourly, None, 168),
    "daily, week and year": Design(800, lambda d: 40 + 8 * d.wave(365.2425) + 3 * d.pattern(7) + d.e, "D", 7),
    "monthly": Design(96, lambda d: 20 + 3 * d.pattern(12) + d.e, "MS", 12),
    "monthly, 30 rows, no dates": Design(30, lambda d: 20 + 3 * d.pattern(12) + d.e, None, 12),
    "monthly, gaps and late starts": Design(
        140, lambda d: d.with_gaps(100 + d.each(0, 0.5) * d.t + 8 * d.wave(12) + d.e), "MS", 12
    ),
    "quarterly, on a random walk": Design(80, lambda d: 3 * d.pattern(4) + d.white().cumsum(0), "QS", 4),
}
TRENDS = {
    "straight": Design(120, lambda d: d.each(-0.3, 0.3) * d.t + d.e),
    "faint": Design(200, lambda d: d.each(0.01, 0.03) * d.t + d.e),
    "curved": Design(120, lambda d: d.each(-0.01, 0.01) * d.t**2 + d.e),
    "broken": Design(150, lambda d: np.where(d.t < d.n - d.each(10, 60), 0.5, -0.3).cumsum(0) + d.e),
    "just begun": Design(150, lambda d: 3 * np.maximum(d.t - d.n + 10, 0) + d.e),
    "random walk with drift": Design(150, lambda d: (d.each(-0.5, 0.5) + d.white()).cumsum(0)),
    "a mix of six kinds": Design(120, _mixed, "MS"),
}
GROWTH = {
    "2% to 50% a row": Design(40, lambda d: d.each(1.02, 1.5) ** d.t * np.exp(0.03 * d.e), "YS"),
    "with added noise": Design(80, lambda d: 3 * d.each(1.03, 1.1) ** d.t + d.e),
    "with a season": Design(
        72, lambda d: d.each(1.01, 1.05) ** d.t * np.exp(0.2 * d.wave(12) + 0.03 * d.e), "MS", 12
    ),
    "decay": Design(60, lambda d: 100 * d.each(0.9, 0.98) ** d.t * np.exp(0.03 * d.e)),
}
SHIFTS = {
    **{f"{ago} rows ago": Design(150, lambda d, ago=ago: d.e + d.jump(ago)) for ago in (3, 6, 60)},
    "small, 8 rows ago": Design(150, lambda d: d.e + d.jump(8, 3, 4)),
    "two": Design(150, lambda d: d.e + d.jump(5, 10) + d.jump(14, 10)),
    "in a season": Design(100, lambda d: 60 + d.e + 5 * d.wave(12) + d.jump(5, 10), "MS"),
    "in a trend": Design(100, lambda d: d.e + 0.3 * d.t + d.jump(5, 10)),
}
OTHERS = {
    "random walk": Design(250, lambda d: d.white().cumsum(0)),
    "AR(1), 0.9": Design(200, lambda d: lfilter([1], [1, -0.9], d.white(), axis=0)),
    "spikes that are over": Design(150, lambda d: d.e + 30 * ((d.t >= d.n - d.each(2, 7)) & (d.t < d.n - 1))),
    "intermittent": Design(150, lambda d: d.rng.poisson(3, d.e.shape) * (d.white() < d.each(-1.5, 0)) * 1.0),
    "16 rows of noise": Design(16, lambda d: 5 + d.white()),
}


def simulated(design, seed=0, steps=12, p=12):
    """Return the design's rows and `steps` more."""
    values = design.draw(Draws(np.random.default_rng(seed), design.rows, steps, p))
    dates = design.frequency and pd.date_range("1980-01-01", periods=len(values), freq=design.frequency)
    return pd.DataFrame(values, dates)


def naive(past, steps, season=1):
    """Repeat the last season. A gap takes the value of an earlier season."""
    values = pd.DataFrame(np.asarray(past)).groupby(np.arange(len(past)) % season).ffill().ffill().to_numpy()
    return values[len(past) - season + np.arange(steps) % season]
