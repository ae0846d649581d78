"""Problems that are solved side by side."""

from threading import Event

import pytest

from inertia_market.solving.errors import InfeasibleError
from inertia_market.solving.exact.cores import on_all_cores
from inertia_market.solving.exact.interrupts import wait_for


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)


def test_answers_keep_the_order_of_the_problems():
    last_is_done = Event()

    def square(number):
        if number == 0:
            assert last_is_done.wait(30)
        if number == 3:
            last_is_done.set()
        return number**2

    assert on_all_cores(square, range(4)) == [0, 1, 4, 9]


def test_a_failure_abandons_a_long_solve_and_begins_no_more():
    begun, is_running, abandoned, noticed = [], Event(), Event(), []

    def long_solve():
        is_running.set()
        noticed.append(abandoned.wait(30))

    def solve(number):
        begun.append(number)
        if number == 0:
            return wait_for(long_solve, abandoned)
        is_running.wait(30)
        raise InfeasibleError("none")

    with pytest.raises(InfeasibleError):
        on_all_cores(solve, range(5))
    assert (sorted(begun), noticed) == ([0, 1], [True])
