"""The rules of K-match problems."""

from allocgym.envs.k_match.batch import KMatchBatch

BATCH = KMatchBatch
