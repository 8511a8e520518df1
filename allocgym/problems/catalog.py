"""The one table of problem kinds and built-in problems. Rows hold import paths, to load lazily."""

from typing import NamedTuple


class BuiltIn(NamedTuple):
    """A problem that `allocgym.load` knows by name."""

    kind: str
    env_id: str
    generator: str
    summary: str


KINDS = {
    "matching": "allocgym.problems.matching.problem.MatchingProblem",
}

READERS: dict[str, str] = {}
"""For a file suffix, the function that turns the text of such a file into a problem."""

BUILT_IN = {
    "selection": BuiltIn(
        "matching",
        "allocgym/Selection-v0",
        "allocgym.problems.matching.selection.selection",
        "Stock a few types of resource, then match customers to them",
    ),
    "trailer": BuiltIn(
        "matching",
        "allocgym/Trailer-v0",
        "allocgym.problems.matching.trailer.trailer",
        "Preload beer trailers, then hitch them to trucks of unknown weight",
    ),
    "placement": BuiltIn(
        "matching",
        "allocgym/Placement-v0",
        "allocgym.problems.matching.placement.placement",
        "Place inventory in warehouses, then ship orders from them",
    ),
    "matching": BuiltIn(
        "matching",
        "allocgym/Matching-v0",
        "allocgym.problems.matching.bipartite.matching",
        "Match requests to a fixed stock on a bipartite graph",
    ),
}


def package_of(layer: str, kind: str) -> str:
    """Where a layer keeps its code for a kind, such as `allocgym.envs.matching`."""
    return f"allocgym.{layer}.{kind.replace('-', '_')}"
