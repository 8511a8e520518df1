"""The interface that paper policies, trained agents and users' classes share."""

from typing import Any

from allocgym.arrays import Ints


class Policy:
    """A policy is fitted to a problem, and then acts on batches of its episodes.

    Only `act` is required. The keywords of `__init__` are the policy's options, as in
    `offline-prices:resolves=2`. The problem that a policy is given holds the true arrival model or
    sample sequences, and never the test episodes.
    """

    def check(self, problem: Any) -> None:
        """Raise `NotApplicable`, with the reason and without delay, if this problem is unsuited."""

    def choose_stock(self, problem: Any, seed: int) -> Any:
        """The stock to hold, or None to leave that to the problem's default rule.

        It is asked only where the stock is a decision and no stocking rule is named.
        """
        return None

    def fit(self, problem: Any, stock: Any, seed: int) -> None:
        """Prepare for episodes that start with `stock`, which is None for a kind without one."""

    def start(self, state: Any) -> None:
        """Prepare for a new batch of episodes, whose first state this is."""

    def act(self, state: Any) -> Ints:
        """A legal action for each episode of `state`."""
        raise NotImplementedError

    def report(self) -> dict[str, Any]:
        """What fitting chose, in JSON's types, for the results to state."""
        return {}
