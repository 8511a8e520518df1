"""The settings of PPO and DQN for each learner and kind of problem."""

from typing import Any, NamedTuple

from allocgym.agents.pilot import Pilot
from allocgym.agents.trainer import Task


class Settings(NamedTuple):
    """How a network is trained."""

    steps: int
    learning_rate: float
    exploration: float
    """PPO's first bonus for entropy, or DQN's first share of random actions."""
    copies: int = 256
    rollout: int = 32
    batch: int = 1024
    epochs: int = 3
    trace: float = 0.85
    """The lambda of generalised advantage estimation."""


PPO = Settings(2_000_000, 3e-3, 0.03)
DQN = Settings(600_000, 2e-3, 0.7, rollout=16, batch=512, epochs=4)
PPO_BY_KIND: dict[str, dict[str, Any]] = {
    "multi-sku": {"steps": 4_000_000},
    "spillover": {"steps": 1_000_000},
    "dynamic-assembly": {"steps": 1_000_000},
    # A sale's cost shows only when capacity runs out, a long way on.
    "network": {
        "steps": 4_000_000,
        "exploration": 0.1,
        "copies": 128,
        "rollout": 128,
        "epochs": 2,
        "trace": 0.99,
    },
}
TYPICAL_WORK = 250
ENOUGH_EPISODES, LEAST_STEPS = 40_000, 300_000


def gradient_settings(task: Task, pilot: Pilot) -> Settings:
    """The settings for a task. Large observations and short episodes get fewer steps."""
    settings = DQN
    if task.learner != "dqn":
        settings = PPO._replace(**PPO_BY_KIND.get(task.problem.kind, {}))
    work = 150 + len(pilot.scales.centre) + 12 * pilot.choices * (task.architecture == "shared")
    affordable = settings.steps * min(TYPICAL_WORK / work, 1)
    needed = max(ENOUGH_EPISODES * pilot.length, LEAST_STEPS)
    return settings._replace(
        steps=int(round(min(affordable, needed), -4)) or 10_000,
        learning_rate=task.learning_rate or settings.learning_rate,
    )
