import copy
import pickle

import gymnasium as gym
import pytest
from gymnasium.utils.env_checker import check_env

from allocgym.problems.hiring.problem import PROCESSES, HiringProblem

VALUES, SURE, PASS = [1, 2, 4, 8], [1, 0, 1, 1], 4
INTERVIEWS = {"values": [[value] for value in VALUES], "probabilities": [[one] for one in SURE]}
VARIANTS = [{"process": process} for process in PROCESSES] + [
    {"process": "parallel", "identical": False},
    {"process": "probe-top-k", "committed": True},
]


def make(process, **changes):
    given = {"process": process, "positions": 2, "values": VALUES, "probabilities": SURE}
    env = gym.make("allocgym/Hiring-v0", problem=HiringProblem(**given | changes)).unwrapped
    env.reset(seed=0)
    return env


@pytest.mark.parametrize(
    ("process", "changes", "actions", "rewards"),
    [
        ("sequential", {"horizon": 4}, [1, 0, 2], [0, 1, 4]),
        ("sequential", {"horizon": 2}, [1, 3], [0, 8]),
        ("sequential", {"horizon": 4}, [3, PASS], [8, 0]),
        ("parallel", {"horizon": 3}, [1, 2, 3], [0, 4, 8]),
        ("parallel", {"horizon": 2}, [PASS, PASS, 0, 1], [0, 0, 0, 1]),
        ("parallel", {"horizon": 4, "positions": 4}, [1, 0, 2, PASS, 3], [0, 0, 0, 5, 8]),
        ("simultaneous", {"penalty": 3}, [0, 2, 3, PASS], [0, 0, 0, 10]),
        ("simultaneous", {"penalty": 20}, [0, 1, 2, 3], [0, 0, 0, -7]),
        ("probe-top-k", {"horizon": 4, **INTERVIEWS}, [0, 2, 1, 3], [1, 4, 0, 7]),
        (
            "probe-top-k",
            {"horizon": 3, "committed": True, **INTERVIEWS},
            [0, PASS, 1, 3, 3],
            [0, 0, 0, 0, 8],
        ),
        (
            "probe-top-k",
            {"horizon": 4, "committed": True, **INTERVIEWS},
            [0, 0, 2, 2],
            [0, 1, 0, 4],
        ),
    ],
)
def test_episodes_worked_by_hand(process, changes, actions, rewards):
    env = make(process, **changes)
    steps = [env.step(action) for action in actions]
    assert [step[1] for step in steps] == rewards
    assert [step[2] for step in steps] == [False] * (len(actions) - 1) + [True]
    assert not any(step[4]["invalid_action"] for step in steps)
    assert env.action_masks().tolist() == [False] * 4 + [True]
    assert env.step(0)[1] == 0


def test_a_second_offer_to_one_candidate_is_a_pass():
    env = make("sequential", horizon=4)
    env.step(0)
    _, reward, ended, _, info = env.step(0)
    assert (reward, ended, info["invalid_action"]) == (0, True, True)


@pytest.mark.parametrize("process", ["parallel", "simultaneous"])
def test_answers_stay_hidden_until_the_round_ends(process):
    envs = gym.make_vec("allocgym/Hiring-v0", 200, process=process)
    envs.reset(seed=0)
    for candidate in range(4):
        observations, rewards, *_ = envs.step([candidate] * 200)
        assert (observations == observations[0]).all()
        assert not rewards.any()
    assert envs.step([100] * 200)[1].std() > 0


def test_the_reward_feature_is_the_expected_gain():
    env = make("simultaneous", positions=1, penalty=4, probabilities=[0.5, 0.5, 1, 0.25])
    seen = env.layout.read(env.step(0)[0])
    assert seen["reward"] * 8 == pytest.approx([0, 0.5 * (2 - 2), 4 - 2, 0.25 * (8 - 2)])
    env = make("probe-top-k", positions=1, horizon=3, **INTERVIEWS)
    assert env.layout.read(env.step(2)[0])["reward"] * 8 == pytest.approx([0, 0, 0, 4])


@pytest.mark.parametrize("keywords", VARIANTS)
def test_gymnasium_accepts_it_and_copies_play_on_alike(keywords):
    env = gym.make("allocgym/Hiring-v0", candidates=12, render_mode="ansi", **keywords).unwrapped
    check_env(env, skip_render_check=True)
    env.reset(seed=1)
    env.step(0)
    assert "positions filled" in env.render()
    plays = []
    for one in (pickle.loads(pickle.dumps(env)), copy.deepcopy(env), env):
        steps = [one.step(int(one.action_masks().argmax())) for _ in range(30)]
        assert all(step[0] in env.observation_space for step in steps)
        assert steps[-1][2]
        plays.append([(step[0].tolist(), step[1]) for step in steps])
    assert plays[0] == plays[1] == plays[2]
