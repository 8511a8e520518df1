import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from allocgym.problems.k_match.problem import KMatchProblem

# Example 4.1 of DeValve (2019), in which the third location is worth more beside two than one.
EXAMPLE = KMatchProblem(
    locations=("a", "b", "c"),
    max_open=3,
    profits=[[[1, 0], [0, 0]], [[0, 1], [0, 0]], [[0, 0], [0, 1]]],
    supply=[[1, 1]],
    demand=[[1, 1]],
)


@pytest.mark.parametrize(
    ("actions", "profit"), [([3], 0), ([1, 3], 1), ([1, 2, 3], 1), ([0, 1, 3], 1), ([0, 1, 2], 2)]
)
def test_the_last_step_earns_the_best_matching(actions, profit):
    env = gym.make("allocgym/KMatch-v0", problem=EXAMPLE, strict=True)
    env.reset(seed=0)
    steps = [env.step(action)[1:3] for action in actions]
    assert steps == [(0, False)] * (len(actions) - 1) + [(profit, True)]
    assert env.step(3)[1:3] == (0, True)


def test_the_observation_shows_what_a_location_adds():
    env = gym.make("allocgym/KMatch-v0", problem=EXAMPLE, render_mode="ansi").unwrapped
    env.reset(seed=0)
    observation, *_, info = env.step(1)
    seen = env.layout.read(observation)
    assert (seen["open"].tolist(), info["action_mask"].tolist()) == ([0, 1, 0], [1, 0, 1, 1])
    assert (seen["supply_gain"].tolist(), seen["demand_gain"].tolist()) == ([0, 0, 1], [1, 0, 0])
    assert seen["units_left"] == pytest.approx(2 / 3)
    assert "1 of 3 locations are open" in env.render()
    _, reward, ended, _, info = env.step(1)
    assert (reward, ended, info["invalid_action"]) == (1, True, True)


def test_a_given_stock_leaves_one_pass():
    env = gym.make("allocgym/KMatch-v0", problem=EXAMPLE, stock=[1, 0, 1])
    assert env.reset(seed=0)[1]["action_mask"].tolist() == [0, 0, 0, 1]
    assert env.step(3)[1:3] == (2, True)


def test_the_scenario_stays_hidden_until_the_end():
    envs = gym.make_vec("allocgym/KMatch-v0", 2000)
    envs.reset(seed=0)
    for action in range(4):
        observations, rewards, *_ = envs.step(np.full(2000, action))
        assert (observations == observations[0]).all()
    expected = envs.problem.expected_profit(np.arange(20) < 4)
    assert rewards.mean() == pytest.approx(expected, abs=4 * rewards.std() / 2000**0.5)


def test_gymnasium_accepts_it():
    check_env(gym.make("allocgym/KMatch-v0").unwrapped, skip_render_check=True)
