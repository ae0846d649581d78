"""What strategies and learning agents see, and the PettingZoo environment."""

import pickle
import runpy
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from inertia_market import InputError, Misstatement, Strategy, learn
from inertia_market.studies.strategic.environment import market_env
from tests.markets import FARM, A, B, market

DAYS = [market([150]), market([120]), market([60])]


def test_a_strategy_sees_forecasts_prices_and_only_its_own_awards():
    class Watcher(Strategy):
        def __init__(self):
            self.seen = []

        def observe_market(self, view):
            self.seen.append(view)
            view.load.iloc[0] += 1

        def choose(self, rng):
            return Misstatement(markup=0.2)

    watcher = Watcher()
    learn(market([150, 60], wind=[FARM], wind_power={"W": [20, 10]}), {"B": watcher}, days=2)
    first, second = watcher.seen
    assert (first.day, first.prices, list(first.wind["W"])) == (1, None, [20, 10])
    assert list(second.load["1"]) == [151, 60]
    assert list(second.prices["energy"]) == list(second.energy_price.iloc[:, 0]) == [60, 10]
    assert second.awards["energy"].to_dict() == {("1", "B"): 30, ("2", "B"): 0}


def test_pettingzoos_own_tests():
    parallel_api_test(market_env(DAYS, days=4), num_cycles=10)
    parallel_seed_test(lambda: market_env(DAYS, days=4), num_cycles=10)


def test_the_reward_is_the_profit_and_the_observation_is_named():
    env = market_env(DAYS[0], days=2)
    env.reset()
    seen, rewards, _, truncated, _ = env.step({"B": np.array([0.25, 0], np.float32)})
    assert rewards == {"A": 100 * 52.5, "B": 50 * 12.5}
    named = dict(zip(env.observation_names, seen["B"], strict=True))
    assert [named[f"{n} 1"] for n in ("load", "energy_price", "energy_sold")] == [150, 62.5, 50]
    assert env.observation_space("B").contains(seen["B"])
    assert not truncated["B"]
    _, rewards, _, truncated, infos = env.step({"B": [-1, 7]})  # clipped, so it withholds all
    assert (rewards["A"], infos["A"]["cleared"], truncated["A"], env.agents) == (0, False, True, [])


def test_the_seed_fixes_the_days_and_the_sampled_actions():
    def episode(seed):
        env = market_env(DAYS, "A", max_withhold=0, days=6)
        env.reset(seed=seed)
        steps = [env.step({"A": env.action_space("A").sample()}) for _ in range(6)]
        return [(seen["A"].tolist(), rewards) for seen, rewards, *_ in steps]

    assert episode(3) == episode(3) != episode(4)


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (DAYS[0], {"max_markup": 0, "max_withhold": 0}, "at least one above 0"),
        (DAYS[0], {"max_add": {"heat": 1}}, "no product 'heat'"),
        ([DAYS[0], market([60], [A])], {}, "same firms"),
        ([], {}, "empty"),
    ],
)
def test_bad_environments_are_refused(scenario, options, message):
    with pytest.raises(InputError, match=message):
        market_env(scenario, **options)


@pytest.mark.parametrize("actions", [{"A": [0.1]}, {"A": [np.nan, 0]}, {"Z": [0, 0]}])
def test_bad_actions_are_refused(actions):
    env = market_env(DAYS[0])
    env.reset()
    with pytest.raises(InputError):
        env.step(actions)


@pytest.mark.long
def test_the_example_comes_within_five_percent_of_the_best_response():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "train_bidder.py"))
    assert all(0.95 <= part <= 1 + 1e-6 for part in example["main"]())


def test_a_copy_of_an_environment_in_play_gives_the_same_rewards():
    env = market_env(market([150], [A, B | {"no_load_cost": 100}]), firms=["B"], max_withhold=0)
    env.reset(seed=0)
    env.step({"B": [0.1]})
    for own in (deepcopy(env), env):
        assert own.step({"B": [0.5]})[1] == {"B": pytest.approx(50 * 25 - 100)}


def played(env, steps=3):
    """With actions from the environment's own generators."""
    days = [env.step({f: env.action_space(f).sample() for f in env.agents}) for _ in range(steps)]
    return [rewards for _, rewards, *_ in days], env.state().tolist()


def test_a_pickled_environment_goes_on_as_the_first_does():
    env = market_env(DAYS, max_withhold=0.1, days=9, seed=5)
    fresh = pickle.loads(pickle.dumps(env))
    for each in (env, fresh):
        each.reset()
    assert played(fresh) == played(env)
    assert played(pickle.loads(pickle.dumps(env))) == played(env)


@pytest.mark.long
def test_an_environment_in_play_goes_on_in_a_spawned_process():
    env = market_env(DAYS, max_withhold=0.1, days=9)
    env.reset(seed=2)
    played(env)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = pool.submit(played, env).result()
    assert there == played(env)


def test_the_state_has_the_forecasts_once_and_what_each_firm_sold():
    env = market_env(DAYS[0])
    with pytest.raises(InputError, match="reset"):
        env.state()
    env.reset()
    env.step({"B": [0.25, 0]})
    assert env.state_space.contains(env.state())
    named = dict(zip(env.state_names, env.state(), strict=True))
    wanted = {"load 1": 150, "A: energy_sold 1": 100, "B: energy_sold 1": 50}
    assert {name: named[name] for name in wanted} == wanted
    assert named["A: energy_price 1"] == 62.5
