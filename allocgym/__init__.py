"""Choose stock, then allocate it to arrivals: environments, baselines, bounds and agents.

Importing the package registers its Gymnasium ids. Everything else loads when it is first used.
"""

from typing import TYPE_CHECKING, Any

from allocgym.envs.registration import make_sb3_env, register_all
from allocgym.errors import InputError, NotApplicable
from allocgym.names import locate
from allocgym.version import __version__

if TYPE_CHECKING:
    from allocgym.agents.storage import load_agent
    from allocgym.agents.training import train
    from allocgym.baselines.policy import Policy
    from allocgym.bench.evaluation import evaluate
    from allocgym.bench.runner import run_suite
    from allocgym.problems.loading import load
    from allocgym.problems.matching.problem import MatchingProblem

__all__ = [
    "InputError",
    "MatchingProblem",
    "NotApplicable",
    "Policy",
    "__version__",
    "evaluate",
    "load",
    "load_agent",
    "make_sb3_env",
    "run_suite",
    "train",
]

_MODULES = {
    "MatchingProblem": "problems.matching.problem",
    "Policy": "baselines.policy",
    "evaluate": "bench.evaluation",
    "load": "problems.loading",
    "load_agent": "agents.storage",
    "run_suite": "bench.runner",
    "train": "agents.training",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'allocgym' has no attribute {name!r}")
    return locate(f"allocgym.{_MODULES[name]}.{name}")


def __dir__() -> list[str]:
    return __all__


register_all()
