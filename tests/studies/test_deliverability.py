"""A replay's first line: each limit's rate in a period, beside its promise."""

import re

import pytest

import inertia_market as im
from inertia_market.studies.replay.headline import deliverability
from tests.markets import FARM, A, market
from tests.report.markets import windy_triangle


def first_line(scenario, **options):
    days = im.replay(scenario, **options)
    return deliverability(days.summary, scenario, days.violations)


def at_its_margin(**settings):
    """A's room is 1.645 deviations of the wind's error, which is a risk of just under 5%."""
    farm = FARM | {"error_std_mw": 10}
    return market([103.55], [A], wind=[farm], wind_power={"W": [20]}, **settings)


def test_a_promise_that_is_kept_is_told_by_its_risk_alone():
    assert (
        first_line(at_its_margin())
        == "Each limit's risk from the wind's error is kept to 5% in every hour."
    )
    assert first_line(at_its_margin(period_hours=0.5)).endswith("in every period.")


def test_a_limit_that_was_not_promised_is_named_with_its_cure():
    line = first_line(windy_triangle())
    rate = re.fullmatch(
        r"Not kept to a risk of 5% in every hour: line flow \(at worst ([\d.]+)% for L13 in "
        r"period 1\)\. Add --secure to keep that\.",
        line,
    )
    assert float(rate[1]) == pytest.approx(50, abs=1.5)
    assert first_line(windy_triangle(), secure=True).endswith("kept to 5% in every hour.")


def test_a_broken_promise_is_not_sent_to_secure(tmp_path):
    """Every other error is 30 MW, where the market has room for 16.45."""
    past = tmp_path / "past.csv"
    past.write_text(",W\n" + "".join(f"{n},{30 * (n % 2)}\n" for n in range(40)))
    assert first_line(at_its_margin(), history=past) == (
        "Not kept to a risk of 5% in every hour: generator maximum (at worst 50.0% for A in "
        "period 1). To keep the promise, give the market these errors, or a lower risk."
    )


def test_one_path_of_wind_is_not_said_to_keep_a_promise(tmp_path):
    blew = tmp_path / "blew.csv"
    blew.write_text("period,W\n1,20\n")
    assert first_line(at_its_margin(), actual=blew).startswith("This one path of wind shows no")
