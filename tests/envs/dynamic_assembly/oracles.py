import numpy as np

from allocgym.problems.dynamic_assembly.problem import DynamicAssemblyProblem
from tests.baselines.assemble_to_order.oracles import names_for, random_requirements


def random_dynamic(seed):
    """A small system with compound orders."""
    random = np.random.default_rng(seed)
    requirements = random_requirements(random, size=3)
    components, products = requirements.shape
    return DynamicAssemblyProblem(
        **names_for(requirements),
        requirements=requirements,
        holding_costs=random.uniform(0.5, 2, components),
        backlog_costs=random.uniform(0.5, 8, products),
        rates=random.uniform(0.3, 1, 4),
        orders=random.integers(0, 3, (4, products)),
        lead_time=random.uniform(0.5, 3),
        horizon=6,
    )
