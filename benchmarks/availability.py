"""The availability policy's local search against its exact option, on paired at-home episodes.

It also gives the periods a second of `AtHome-v0` under random legal actions, where the
environment must decide feasibility exactly. Times are those of this process's CPU.

    python benchmarks/availability.py [EPISODES]
"""

import sys
import time

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

import allocgym
from allocgym.baselines.network.availability import Availability
from allocgym.baselines.simulation import simulate
from allocgym.seeds import episode_keys

PROBLEMS = ({}, {"discount": 0.8, "tightness": 1.4}, {"tightness": 1.6, "assign_every": 20})
COPIES, STEPS = 1024, 1000


def play(problem, exact, keys):
    """Each episode's revenue, and the seconds for all. Both forms tune to the same thetas."""
    policy = Availability(exact=exact)
    policy.fit(problem, None, 0)
    began = time.process_time()
    returns = simulate(problem, policy, None, keys).returns
    return returns, time.process_time() - began


def compare(name, searched, exact, search_seconds, exact_seconds):
    gaps = 100 * (searched - exact) / exact.mean()
    error = gaps.std(ddof=1) / np.sqrt(len(gaps))
    print(
        f"{name:42}{searched.mean():9.1f}{exact.mean():9.1f}{gaps.mean():+8.2f}{error:8.2f}"
        f"{exact_seconds / search_seconds:14,.0f}",
        flush=True,
    )


def periods_a_second():
    """Only finished episodes count, and choosing the actions is not timed."""
    envs, random = gym.make_vec("allocgym/AtHome-v0", COPIES), np.random.default_rng(0)
    _, info = envs.reset(seed=0)
    episodes, seconds = 0, 0.0
    for _ in range(STEPS):
        mask = info["action_mask"]
        actions = (mask * (1 + random.random(mask.shape))).argmax(axis=1)
        began = time.process_time()
        _, _, ended, _, info = envs.step(actions)
        episodes, seconds = episodes + ended.sum(), seconds + time.process_time() - began
    return episodes * envs.unwrapped.problem.horizon / seconds


def main(episodes):
    keys, runs = episode_keys(0, "test", episodes), []
    print(f"{'':42}{'search':>9}{'exact':>9}{'gap, %':>8}{'error':>8}{'times faster':>14}")
    for keywords in PROBLEMS:
        problem = allocgym.load("at-home", **keywords)
        (searched, quick), (exact, slow) = play(problem, False, keys), play(problem, True, keys)
        runs.append((searched, exact, [quick], [slow]))
        compare(str(keywords or "defaults"), searched, exact, quick, slow)
    searched, exact, quick, slow = map(np.array, zip(*runs, strict=True))
    compare("all", searched.mean(axis=0), exact.mean(axis=0), quick.sum(), slow.sum())
    print(f"AtHome-v0 under random legal actions: {periods_a_second():,.0f} periods a second")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
