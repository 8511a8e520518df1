"""Policies that learn from simulation. Only their training needs torch."""

LEARNERS = {
    "ppo": "allocgym.agents.ppo.PPO",
}
