"""HiGHS's threads must not outlive a solve, nor upset a user's own solves."""

import subprocess
import sys

import highspy

from inertia_market import run
from tests.markets import triangle

# A solver that is interrupted, and only calls back into Python after the program has ended.
_SLOW_TO_STOP = """
import sys, threading, time
from inertia_market.solving.exact import interrupts
from inertia_market.cli.exits import run_to_exit

def solve():
    time.sleep(float(sys.argv[1]))
    print("the solver ended", flush=True)

def press_ctrl_c():
    raise KeyboardInterrupt

def work():
    interrupts.wait_for(solve, threading.Event(), press_ctrl_c)

run_to_exit(work) if sys.argv[2] == "command" else work()
"""


def solve_with_threads(count):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", count)
    solver.addVariable(0, 1, 1)
    return solver.run()


def test_a_user_may_choose_any_number_of_threads_before_and_after_a_run():
    try:
        for count in (3, 5):
            assert run(triangle()).total_cost == 3600
            assert solve_with_threads(count) == highspy.HighsStatus.kOk
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def interrupted(seconds, caller):
    arguments = [sys.executable, "-c", _SLOW_TO_STOP, str(seconds), caller]
    return subprocess.run(arguments, capture_output=True, text=True, check=False, timeout=500)


def test_the_command_ends_without_waiting_for_the_solver():
    done = interrupted(1000, "command")
    assert (done.returncode, done.stdout) == (130, "")


def test_a_program_does_not_shut_python_down_under_the_solver():
    assert interrupted(2.5, "program").stdout == "the solver ended\n"
