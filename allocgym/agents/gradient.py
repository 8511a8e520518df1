"""Training a network with Stable-Baselines3."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN
from stable_baselines3.common.logger import Logger

from allocgym.agents.defaults import gradient_settings
from allocgym.agents.imitation import demonstrations
from allocgym.agents.networks import Weights
from allocgym.agents.pilot import random_actions, run_pilot
from allocgym.agents.torch_modules import (
    ActorCritic,
    Critic,
    DuellingNetwork,
    MaskedQPolicy,
    Scorer,
)
from allocgym.agents.trainer import Task, Trainer
from allocgym.agents.training_env import TrainingEnv
from allocgym.arrays import Ints
from allocgym.errors import InputError
from allocgym.memory import require_memory
from allocgym.seeds import derive

IMITATION_STEPS, IMITATION_BATCH = 1000, 512
LAST_RATE = 0.02
"""The learning rate falls in a line to this share of the first."""


class _GradientTrainer(Trainer):
    """What PPO and DQN share. Subclasses build `model`, and name the `actor` within it."""

    model: Any
    actor: Scorer

    def __init__(self, task: Task) -> None:
        self.task, self.done = task, 0
        self.pilot = run_pilot(task.problem, task.stock, task.seed)
        self.settings = gradient_settings(task, self.pilot)
        self.steps = task.steps or self.settings.steps
        copies = int(np.clip(self.steps // (10 * self.settings.rollout), 1, self.settings.copies))
        self.env = TrainingEnv(task.problem, task.stock, self.pilot, copies, task.seed)
        self.common = {
            "env": self.env,
            "gamma": 1.0,
            "learning_rate": lambda _: self.settings.learning_rate * max(self._left(), LAST_RATE),
            "device": _device(task.device),
        }
        self._build()
        self.model.set_logger(Logger(None, []))
        self.model._update_info_buffer = lambda infos, dones: None  # It scans infos that are empty.

    @staticmethod
    @contextmanager
    def surroundings() -> Iterator[None]:
        """One thread, so that a seed gives one result; the global generators are put back."""
        threads, states = torch.get_num_threads(), (random.getstate(), np.random.get_state())  # noqa: NPY002
        torch.set_num_threads(1)
        try:
            with torch.random.fork_rng(devices=[]):
                yield
        finally:
            torch.set_num_threads(threads)
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002

    def _build(self) -> None:
        raise NotImplementedError

    def _networks(self) -> tuple[Scorer, Critic]:
        task, scales = self.task, self.pilot.scales
        actor = Scorer(task.architecture, self.env.layout, scales, derive(task.seed, "actor"))
        return actor, Critic(scales, derive(task.seed, "critic"))

    def _left(self) -> float:
        return max(1 - self.done / self.steps, 0.0)

    def advance(self, until: int) -> None:
        self.model.set_random_seed(derive(self.task.seed, "round", self.done) % 2**31)
        self.model.num_timesteps = self.done
        while self.done < until:
            self._tune()
            self.model.learn(self.env.num_envs * self.settings.rollout, reset_num_timesteps=False)
            self.done = self.model.num_timesteps

    def _tune(self) -> None:
        """Set what changes as training goes on."""

    def favour(self, stock: Ints) -> None:
        self.env.favourite = stock

    def weights(self) -> Weights:
        return self.actor.arrays()

    def imitate(self, teacher: Any, stock: Ints | None) -> None:
        shown = demonstrations(self.task.problem, teacher, stock, self.task)
        observations, actions = (torch.as_tensor(part, device=self.model.device) for part in shown)
        optimiser = torch.optim.Adam(self.actor.parameters(), 3e-3)
        picks = np.random.default_rng(derive(self.task.seed, "imitation"))
        for _ in range(IMITATION_STEPS if len(actions) else 0):
            rows = picks.integers(len(actions), size=IMITATION_BATCH)
            optimiser.zero_grad()
            scores = self.actor(observations[rows])
            torch.nn.functional.cross_entropy(scores, actions[rows]).backward()
            optimiser.step()

    def state(self) -> Weights:
        policy = self.model.policy
        tensors = {f"policy/{name}": values for name, values in policy.state_dict().items()}
        for index, moments in policy.optimizer.state_dict()["state"].items():
            tensors |= {f"optimiser/{index}/{name}": values for name, values in moments.items()}
        return {name: values.cpu().numpy() for name, values in tensors.items()}

    def restore(self, state: Weights, done: int) -> None:
        policy, weights = self.model.policy, {}
        optimiser = policy.optimizer.state_dict()
        for path, values in state.items():
            part, *place = path.split("/")
            if part == "policy":
                weights[place[0]] = torch.tensor(values)
            else:
                optimiser["state"].setdefault(int(place[0]), {})[place[1]] = torch.tensor(values)
        policy.load_state_dict(weights)
        policy.optimizer.load_state_dict(optimiser)
        self.done = done


class PpoTrainer(_GradientTrainer):
    """MaskablePPO, whose bonus for entropy fades."""

    def _build(self) -> None:
        self.actor, critic = self._networks()
        settings, samples = self.settings, self.env.num_envs * self.settings.rollout
        require_memory(12 * samples * self.env.layout.size, "a rollout of PPO")
        self.model = MaskablePPO(
            ActorCritic,
            n_steps=settings.rollout,
            batch_size=min(settings.batch, samples),
            n_epochs=settings.epochs,
            gae_lambda=settings.trace,
            max_grad_norm=1.0,
            policy_kwargs={"actor": self.actor, "critic": critic},
            **self.common,  # type: ignore[arg-type]
        )

    def _tune(self) -> None:
        self.model.ent_coef = self.settings.exploration * self._left() ** 2


class _MaskedDqn(DQN):
    """DQN that explores among the legal actions only, in each copy on its own."""

    randomness: float
    generator: np.random.Generator

    def _sample_action(self, *_: Any, **__: Any) -> tuple[Ints, Ints]:
        env: Any = self.env
        with torch.no_grad():
            scores = self.q_net.actor(torch.as_tensor(self._last_obs, device=self.device))  # type: ignore[operator]
        exploring = self.generator.random(env.num_envs) < self.randomness
        legal = random_actions(env.action_masks(), self.generator)
        actions = np.where(exploring, legal, scores.argmax(dim=1).cpu().numpy())
        return actions, actions


class DqnTrainer(_GradientTrainer):
    """DQN with returns over a few steps. A resumed run starts with an empty replay buffer."""

    def _build(self) -> None:
        settings, copies = self.settings, self.env.num_envs
        entries = self.env.layout.size + self.env.layout.candidates
        self.model = _MaskedDqn(
            MaskedQPolicy,
            buffer_size=int(np.clip(2**25 // entries, 8 * copies, 200_000)),
            learning_starts=0,
            batch_size=settings.batch,
            train_freq=4,
            gradient_steps=max(4 * copies * settings.epochs // settings.batch, 1),
            target_update_interval=8 * copies,
            n_steps=3,
            replay_buffer_kwargs={"handle_timeout_termination": False},
            policy_kwargs={"make_network": lambda: DuellingNetwork(*self._networks())},
            **self.common,  # type: ignore[arg-type]
        )
        self.model.generator = np.random.default_rng(derive(self.task.seed, "exploration"))
        self.actor = self.model.q_net.actor

    def _tune(self) -> None:
        self.model.randomness = 0.02 + self.settings.exploration * max(3 * self._left() - 2, 0)


def _device(name: str) -> torch.device:
    try:
        return torch.zeros(1, device=name).cpu().new_zeros(1, device=name).device
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"the device {name!r} cannot be used: {cause}") from None
