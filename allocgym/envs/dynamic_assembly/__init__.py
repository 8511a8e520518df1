"""The rules of dynamic assembly problems."""

from allocgym.envs.dynamic_assembly.batch import BacklogBatch

BATCH = BacklogBatch
