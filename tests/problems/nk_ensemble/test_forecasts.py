"""Series with bad times, trends, and forecasts that lose."""

import datetime
import json

import numpy as np
import pytest

import evobridge as eb
from evobridge.problems.nk_ensemble import load_model

ROWS = 48
STEP = np.arange(ROWS)
NOISE = np.random.default_rng(4).normal(size=ROWS)
SALES = (10 + 3 * STEP + NOISE).round(2)
DAYS = [datetime.datetime(2021, 11, 20, 15) + datetime.timedelta(at) for at in range(ROWS)]


@pytest.fixture
def load(tmp_path):
    def load(values, times=STEP, order=STEP, more="", **options):
        rows = "".join(f'"{times[at]}",{values[at]}\n' for at in order)
        (tmp_path / "t.csv").write_text(f"date,sales\n{rows}{more}")
        return eb.get_problem("nk_ensemble", path=tmp_path / "t.csv", target="sales", **options)

    return load


def dated(form="%Y-%m-%d"):
    return [f"{day:{form}}" for day in DAYS]


@pytest.mark.parametrize("order", [STEP, STEP[::-1]], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    ("times", "at", "bad"),
    [
        (dated(), -1, "16:40"),
        (dated(), 0, "2021-02-30"),
        (dated(), 20, ""),
        (dated(), 20, "2012-12-10"),
        (dated("%d.%m.%Y"), 30, "20.12.2201"),
        (dated("%m/%d/%Y"), 9, "n/a"),
        (dated("%Y%m%d"), 9, "2021112"),
        (list(range(1970, 1970 + ROWS)), -1, "2017 (est.)"),
        ([f"{2001 + at // 4} Q{at % 4 + 1}" for at in STEP], 5, "2002 Q5"),
    ],
)
def test_a_row_with_a_bad_time_keeps_its_place(load, caplog, times, at, bad, order):
    times = list(times)
    times[at] = bad
    assert load(SALES, times, order).dataset.present.tolist() == SALES.tolist()
    assert f"row {order[at] + 2}: date is {bad!r}" in caplog.text
    assert "skips ahead" not in caplog.text


def test_a_row_that_has_no_place_is_left_out(load, caplog):
    assert load(SALES, dated(), STEP[::-1], "Average,80\n").dataset.present.tolist() == SALES.tolist()
    assert "row 50: date is 'Average', which does not fit the other times, so the row is left out" in caplog.text
    shuffled = np.argsort(NOISE)
    assert load(SALES, dated(), shuffled, "10:30,80\n").dataset.present.tolist() == SALES.tolist()
    with pytest.raises(eb.InputError, match="unlike the rest"):
        load(SALES, dated()[:35] + dated("%d %B")[35:], shuffled)


def test_a_row_that_was_added_late_is_sorted_in(load):
    assert load(SALES, dated(), np.roll(STEP[::-1], -1)).dataset.present.tolist() == SALES.tolist()


@pytest.mark.parametrize("order", [STEP, STEP[::-1]], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    "form", ["%a, %d %b %Y", "%m/%d/%Y %I:%M %p", "%Y年%m月%d日", "%d. Mon%b %Y", "%d-%b", "day %j of %Y", "%Y.%m.%d"]
)
def test_rarer_dates_are_not_read_backwards(load, form, order):
    assert load(SALES, dated(form), order).dataset.present.tolist() == SALES.tolist()


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize(
    "values",
    [
        50 + 5 * (STEP % 12) + 40 * (STEP // 12),
        (NOISE + 1).cumsum(),
        500 - 4 * STEP + 2 * NOISE,
        100 * 1.06**STEP + NOISE,
        1000 / (1 + np.exp(4 - STEP / 5)),
        STEP + 10 * np.sin(STEP / 2) + NOISE,
    ],
    ids=["saw", "drift", "fall", "growth", "levelling off", "seasons"],
)
def test_a_trend_beats_the_last_value(load, values, horizon):
    problem = load(values, horizon=horizon)
    details = eb.solve(problem).details
    assert details["held_out_rmse"] < details["baseline_rmse"]
    assert "warning" not in details


def test_the_trend_neurons_are_exponential_averages(load):
    data = (problem := load(SALES)).dataset
    average, rates = np.zeros(4), np.array([0.1, 0.3, 0.6, 1])
    for (change,) in data.inputs:
        average += rates * (change - average)
    np.testing.assert_allclose(problem.last_probes[0, -4:] * 1e9, average, atol=1e-5)


def test_a_forecast_that_loses_says_so_first(load, caplog, tmp_path):
    problem = load(np.where(STEP < 36, SALES, 120 + NOISE / 10))
    result = eb.solve(problem)
    assert next(iter(result.details)) == "warning"
    problem.save(result.best_x, tmp_path)
    assert caplog.text.count("no better than repeating the last value") == 1
    assert json.loads((tmp_path / "model.json").read_text())["version"] == 1
    assert load_model(tmp_path).predict(tmp_path / "t.csv")[-1:] == pytest.approx(result.details["forecast"])
    assert caplog.text.count("no better than repeating the last value") == 2
