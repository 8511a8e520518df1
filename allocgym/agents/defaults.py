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


BY_LEARNER = {
    "ppo": Settings(3_000_000, 3e-3, 0.03),
    "cost-ppo": Settings(3_000_000, 3e-3, 0.03),
    "dqn": Settings(1_000_000, 2e-3, 0.7, rollout=16, batch=512, epochs=4),
}
PPO_BY_KIND: dict[str, dict[str, Any]] = {
    # A sale's cost shows only when capacity runs out, a long way on.
    "network": {
        "steps": 5_000_000,
        "exploration": 0.1,
        "copies": 128,
        "rollout": 64,
        "trace": 0.95,
    },
}
TYPICAL_WORK = 250
ENOUGH_EPISODES, LEAST_STEPS = 40_000, 500_000


def gradient_settings(task: Task, pilot: Pilot) -> Settings:
    """The settings for a task. Large observations and short episodes get fewer steps."""
    settings = BY_LEARNER[task.learner]
    if task.learner != "dqn":
        settings = settings._replace(**PPO_BY_KIND.get(task.problem.kind, {}))
    work = 150 + len(pilot.scales.centre) + 12 * pilot.choices * (task.architecture == "shared")
    affordable = settings.steps * min(TYPICAL_WORK / work, 1)
    needed = max(ENOUGH_EPISODES * pilot.length, LEAST_STEPS)
    return settings._replace(
        steps=int(round(min(affordable, needed), -4)) or 10_000,
        learning_rate=task.learning_rate or settings.learning_rate,
    )
