"""Base-stock levels, assembly policies and bounds for dynamic assembly problems."""

from allocgym.baselines.table import Baselines

BASELINES = Baselines(
    stocking={
        "round-down": f"{__name__}.base_stock.round_down_levels",
        "constant-markup": f"{__name__}.base_stock.constant_markup_levels",
        "weighted-cost": f"{__name__}.base_stock.weighted_cost_levels",
        "full-cost": f"{__name__}.base_stock.full_cost_levels",
    },
    online={
        "random": "allocgym.baselines.random.Random",
        "myopic": "allocgym.baselines.assemble_to_order.greedy.Myopic",
        "backlog-targets": f"{__name__}.targets.BacklogTargets",
    },
    bounds={
        "hindsight": f"{__name__}.bounds.hindsight_bound",
        "newsvendor": f"{__name__}.bounds.newsvendor_bound",
    },
    default_stocking="round-down",
    default_policies=(
        "round-down+random",
        "constant-markup+myopic",
        "round-down+myopic",
        "round-down+backlog-targets",
    ),
)
