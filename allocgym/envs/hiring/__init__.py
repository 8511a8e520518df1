"""The rules of hiring problems."""

from allocgym.envs.hiring.batch import HiringBatch

BATCH = HiringBatch
