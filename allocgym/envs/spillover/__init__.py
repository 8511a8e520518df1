"""The rules of spillover problems."""

from allocgym.envs.spillover.batch import SpilloverBatch

BATCH = SpilloverBatch
