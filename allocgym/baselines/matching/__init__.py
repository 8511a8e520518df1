"""Stocking rules, online policies and bounds for matching problems."""

from allocgym.baselines.table import Baselines

BASELINES = Baselines(
    stocking={
        "fluid": f"{__name__}.fluid.fluid_stock",
        "scaled-fluid": f"{__name__}.scaled_fluid.scaled_fluid_stock",
        "greedy": f"{__name__}.greedy.greedy_stock",
        "offline": f"{__name__}.offline.offline_stock",
    },
    online={
        "random": "allocgym.baselines.random.Random",
        "myopic": f"{__name__}.priced.Myopic",
        "fluid-prices": f"{__name__}.shadow_prices.FluidPrices",
        "offline-prices": f"{__name__}.shadow_prices.OfflinePrices",
        "extrapolated-prices": f"{__name__}.extrapolated.ExtrapolatedPrices",
        "balance": f"{__name__}.balance.Balance",
        "dp": f"{__name__}.dp.ExactDp",
        "iid-dp": f"{__name__}.fitted_dp.IidDp",
        "independent-dp": f"{__name__}.fitted_dp.IndependentDp",
        "markov-dp": f"{__name__}.fitted_dp.MarkovDp",
    },
    bounds={
        "fluid": f"{__name__}.fluid.fluid_bound",
        "hindsight": f"{__name__}.hindsight.hindsight_bound",
    },
    default_stocking="offline",
    default_policies=(
        "offline+random",
        "fluid+myopic",
        "offline+myopic",
        "fluid+fluid-prices",
        "offline+offline-prices",
    ),
)
