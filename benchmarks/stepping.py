"""Timing an environment, for the scripts beside this one.

Observations, masks and resets are included. Actions are random legal ones, recorded beforehand
and played again from the same seed, so that choosing them is not timed.
"""

import argparse
import time
from functools import partial
from typing import NamedTuple

import gymnasium as gym
import numpy as np

from allocgym.agents.pilot import random_actions


class Sizes(NamedTuple):
    copies: int = 4096
    rounds: int = 7
    vector_steps: int = 250
    single_steps: int = 20_000


RECORDING_SECONDS = 2


def arguments(description, named=True):
    """The names given on the command line, and the sizes."""
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.set_defaults(names=[])
    if named:
        parser.add_argument("names", nargs="*", help="problems, in place of the usual ones")
    parser.add_argument("--quick", action="store_true", help="only try the script, at a tiny size")
    options = parser.parse_args()
    return (["matching"], Sizes(4, 1, 5, 5)) if options.quick else (options.names, Sizes())


def legal_actions(env, observation, info, random):
    shape = env.action_space.shape
    mask = (observation if isinstance(observation, dict) else info).get("action_mask")
    if mask is None:
        return random.integers(2, size=shape) if shape else int(random.integers(2))
    return random_actions(mask, random) if shape else int(random_actions(mask[None], random)[0])


def record(env, steps):
    """Actions for `steps` steps, or for as many as a few seconds allow."""
    random, actions = np.random.default_rng(0), []
    env.step(legal_actions(env, *env.reset(seed=0), random))  # Compiles.
    observation, info = env.reset(seed=0)
    deadline = time.perf_counter() + RECORDING_SECONDS
    while len(actions) < steps and time.perf_counter() < deadline:
        actions.append(legal_actions(env, observation, info, random))
        observation, _, ended, cut, info = env.step(actions[-1])
        if not env.action_space.shape and (ended or cut):
            observation, info = env.reset()
    return actions


def rate(env, actions):
    """Steps a second."""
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


def timer(env, steps):
    """A function that measures this environment's rate."""
    return partial(rate, env, record(env, steps))


def in_turns(first, second, rounds):
    """The median rates of two timers, and their median ratio, over rounds that take turns."""
    rates = np.array([[first(), second()] for _ in range(rounds)])
    return *np.median(rates, axis=0), np.median(rates[:, 0] / rates[:, 1])
