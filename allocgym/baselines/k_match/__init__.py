"""The algorithms and bounds for K-match, where the choice of locations is the stock."""

from allocgym.baselines.table import Baselines

BASELINES = Baselines(
    stocking={
        "greedy": f"{__name__}.search.greedy_stock",
        "exchange": f"{__name__}.search.exchange_stock",
        "exact": f"{__name__}.program.exact_stock",
    },
    online={
        "random": f"{__name__}.online.RandomLocations",
        "myopic": f"{__name__}.online.BestMatching",
    },
    bounds={
        "fluid": f"{__name__}.program.fluid_bound",
        "hindsight": f"{__name__}.program.hindsight_bound",
    },
    default_stocking="exchange",
    default_policies=("random", "greedy+myopic", "exchange+myopic"),
)
