"""Running a stocking rule by its name."""

import json
from functools import lru_cache
from typing import Any

from allocgym.arrays import Ints
from allocgym.baselines.table import baselines_of
from allocgym.errors import NotApplicable, unknown
from allocgym.names import keywords_of, locate
from allocgym.problems.problem import Problem


def check_rule(problem: Problem, rule: str) -> None:
    """Raise unless `rule` is a stocking rule, and `problem` has a stock to choose."""
    rules = baselines_of(problem.kind).stocking
    if rules and rule not in rules:
        raise unknown("stocking rule", rule, rules)
    if not problem.decides_stock:
        raise NotApplicable(f"this problem has no stock to choose, so leave out the rule {rule!r}")


def rule_options(problem: Problem, rule: str) -> dict[str, Any]:
    """The options of a stocking rule, with their defaults."""
    return keywords_of(locate(baselines_of(problem.kind).stocking[rule]))


def stock_by_rule(problem: Problem, rule: str, seed: int, options: dict[str, Any]) -> Ints:
    """The stock that `rule` chooses, checked against the limits. Policies share the latest ones."""
    check_rule(problem, rule)
    return _stock(problem, rule, seed, json.dumps(options, sort_keys=True))


@lru_cache(maxsize=16)
def _stock(problem: Problem, rule: str, seed: int, options: str) -> Ints:
    choose = locate(baselines_of(problem.kind).stocking[rule])
    stock = problem.check_stock(choose(problem, seed, **json.loads(options)))
    problem.check_limits(stock)
    return stock
