"""The rules of matching problems."""

from allocgym.envs.matching.batch import MatchingBatch

BATCH = MatchingBatch
