"""Steps a second of each environment on one core, as ratios to CartPole in the same run.

Observations, masks and resets are included. Actions are random legal ones, recorded beforehand
and played again from the same seed, so that choosing them is not timed.

    python benchmarks/environments.py [NAME ...]
"""

import sys
import time

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

from allocgym.problems.catalog import BUILT_IN

COPIES = 4096
ROUNDS = 7
VECTOR_STEPS, SINGLE_STEPS = 250, 20_000
RECORDING_SECONDS = 2


def legal_actions(info, random, shape):
    if "action_mask" not in info:
        return random.integers(2, size=shape)
    mask = info["action_mask"]
    return (mask * (1 + random.random(mask.shape, np.float32))).argmax(axis=-1)


def record(env, steps, shape):
    """Random legal actions for `steps` steps, or for as many as a few seconds allow."""
    random, actions = np.random.default_rng(0), []
    _, info = env.reset(seed=0)
    env.step(legal_actions(info, random, shape))  # Compiles.
    _, info = env.reset(seed=0)
    deadline = time.perf_counter() + RECORDING_SECONDS
    while len(actions) < steps and time.perf_counter() < deadline:
        actions.append(
            legal_actions(info, random, shape) if shape else int(legal_actions(info, random, ()))
        )
        _, _, ended, cut, info = env.step(actions[-1])
        if not shape and (ended or cut):
            _, info = env.reset()
    return actions


def rate(env, actions):
    env.reset(seed=0)
    began = time.perf_counter()
    if isinstance(env, gym.vector.VectorEnv):
        for action in actions:
            env.step(action)
    else:
        for action in actions:
            _, _, ended, cut, _ = env.step(action)
            if ended or cut:
                env.reset()
    return np.size(actions[0]) * len(actions) / (time.perf_counter() - began)


def beside_cartpole(make, env_id, steps, shape):
    """The median rate, CartPole's, and their median ratio, over rounds that take turns."""
    envs = [make(env_id), make("CartPole-v1")]
    plays = [(env, record(env, steps, shape)) for env in envs]
    rates = np.array([[rate(*play) for play in plays] for _ in range(ROUNDS)])
    return *np.median(rates, axis=0), np.median(rates[:, 0] / rates[:, 1])


def main(names):
    print(f"{'':34}{f'vector of {COPIES:,}':>38}{'single':>34}")
    print(f"{'':34}" + f"{'steps/s':>15}{'CartPole':>13}{'ratio':>8}" * 2)
    for name in names or BUILT_IN:
        env_id, line = BUILT_IN[name].env_id, ""
        for make, steps, shape in (
            (lambda env_id: gym.make_vec(env_id, COPIES), VECTOR_STEPS, (COPIES,)),
            (gym.make, SINGLE_STEPS, ()),
        ):
            ours, theirs, ratio = beside_cartpole(make, env_id, steps, shape)
            line += f"{ours:15,.0f}{theirs:13,.0f}{ratio:8.2f}"
        print(f"{env_id:34}{line}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:])
