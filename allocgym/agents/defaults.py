"""The settings of PPO and DQN for each kind of problem."""

from typing import Any, NamedTuple, TypeVar

from allocgym.agents.pilot import Pilot
from allocgym.agents.trainer import Task


class PpoSettings(NamedTuple):
    """How `ppo` and `cost-ppo` train."""

    steps: int = 2_000_000
    learning_rate: float = 3e-3
    copies: int = 256
    rollout: int = 32
    batch: int = 1024
    epochs: int = 3
    entropy: float = 0.03
    """The first bonus for it."""
    trace: float = 0.85
    """The lambda of generalised advantage estimation."""


class DqnSettings(NamedTuple):
    """How `dqn` trains."""

    steps: int = 600_000
    learning_rate: float = 2e-3
    copies: int = 256
    rollout: int = 16
    batch: int = 512
    epochs: int = 4
    first_randomness: float = 0.72
    last_randomness: float = 0.02
    """The share of random actions falls from the first to this in a third of the run."""
    lookahead: int = 1
    """The steps of a return. Random actions bias a longer one, so it needs few of them."""
    lag: int = 4
    """The steps of each copy between updates of the target network."""
    widening: float = 0.5
    """The share of its lag behind the best action by which an action's target is lowered."""


# On a network, a sale's cost shows only when capacity runs out, a long way on.
PPO_BY_KIND: dict[str, dict[str, Any]] = {
    "multi-sku": {"steps": 4_000_000},
    "spillover": {"steps": 1_000_000},
    "dynamic-assembly": {"steps": 1_000_000},
    "network": {
        "steps": 4_000_000,
        "entropy": 0.1,
        "copies": 128,
        "rollout": 128,
        "epochs": 2,
        "trace": 0.99,
    },
}
_FAR_SIGHTED = {"copies": 128, "lookahead": 32, "lag": 16, "widening": 0, "first_randomness": 0.2}
DQN_BY_KIND: dict[str, dict[str, Any]] = {
    "dynamic-assembly": _FAR_SIGHTED | {"last_randomness": 0.05},
    "network": _FAR_SIGHTED | {"last_randomness": 0.1, "steps": 1_000_000},
}
TYPICAL_WORK = 250
ENOUGH_EPISODES, LEAST_STEPS = 40_000, 300_000

Settings = TypeVar("Settings", PpoSettings, DqnSettings)


def ppo_settings(task: Task, pilot: Pilot) -> PpoSettings:
    """The settings of PPO for a task."""
    return _sized(PpoSettings(**PPO_BY_KIND.get(task.problem.kind, {})), task, pilot)


def dqn_settings(task: Task, pilot: Pilot) -> DqnSettings:
    """The settings of DQN for a task."""
    return _sized(DqnSettings(**DQN_BY_KIND.get(task.problem.kind, {})), task, pilot)


def _sized(settings: Settings, task: Task, pilot: Pilot) -> Settings:
    """Large observations and short episodes get fewer steps."""
    work = 150 + len(pilot.scales.centre) + 12 * pilot.choices * (task.architecture == "shared")
    affordable = settings.steps * min(TYPICAL_WORK / work, 1)
    needed = max(ENOUGH_EPISODES * pilot.length, LEAST_STEPS)
    return settings._replace(
        steps=task.steps or int(round(min(affordable, needed), -4)) or 10_000,
        learning_rate=task.learning_rate or settings.learning_rate,
    )
