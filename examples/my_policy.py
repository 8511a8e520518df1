"""A policy of your own. Try it with: allocgym bench examples/my_suite.toml --out results/mine"""

import numpy as np


class Choosy:
    """Take the best reward in stock, unless it is below a share of the typical best one."""

    def __init__(self, share=0.8):
        self.share = share

    def fit(self, problem, stock, seed):
        best = problem.rewards[stock > 0].max(axis=0, initial=0)
        self.threshold = self.share * best.mean()

    def act(self, state):
        """One action for each episode of the batch. `state.mask` holds the legal ones."""
        rewards = np.where(state.mask[:, :-1], state.rewards, -np.inf)
        reject = (rewards.max(axis=1) < self.threshold) & state.mask[:, -1]
        return np.where(reject, state.pass_action, rewards.argmax(axis=1))
