"""The Knapsack environments of or-gymnasium and Jumanji on one core, beside CartPole.

Neither is a dependency of allocgym, and one that is not installed is left out.

    python benchmarks/knapsacks.py [--quick]
"""

import importlib.util
import os
import time

import gymnasium as gym
from stepping import arguments, in_turns, timer


def or_gymnasium(sizes):
    """It has no batch of its own, so it stands beside a single CartPole."""
    ids = ("or_gymnasium:Knapsack-v0", "CartPole-v1")
    return [timer(gym.make(one), sizes.single_steps) for one in ids]


def jumanji(sizes):
    """One compiled call a step, which resets where needed and returns the observations."""
    import jax
    from jumanji import make, wrappers

    env = wrappers.VmapAutoResetWrapper(make("Knapsack-v1"))
    step, key = jax.jit(env.step), jax.random.PRNGKey(0)
    first, shown = jax.jit(env.reset)(jax.random.split(key, sizes.copies))
    state, actions = first, []
    for own in jax.random.split(key, sizes.vector_steps // 5):
        mask = shown.observation.action_mask
        actions.append((mask * (1 + jax.random.uniform(own, mask.shape))).argmax(axis=1))
        state, shown = step(state, actions[-1])

    def rate():
        state, began = first, time.perf_counter()
        for action in actions:
            state, _ = jax.block_until_ready(step(state, action))
        return sizes.copies * len(actions) / (time.perf_counter() - began)

    return rate, timer(gym.make_vec("CartPole-v1", sizes.copies), sizes.vector_steps)


def main(sizes):
    if hasattr(os, "sched_setaffinity"):  # JAX would take every core.
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for timers in (or_gymnasium, jumanji):
        if importlib.util.find_spec(timers.__name__) is None:
            print(f"{timers.__name__:16}is not installed")
            continue
        theirs, cartpole, ratio = in_turns(*timers(sizes), sizes.rounds)
        print(f"{timers.__name__:16}{theirs:12,.0f} steps/s, {ratio:.3f} of {cartpole:,.0f}")


if __name__ == "__main__":
    main(arguments(__doc__, named=False)[1])
