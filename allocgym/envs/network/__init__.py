"""The rules of network problems."""

from allocgym.envs.network.batch import NetworkBatch

BATCH = NetworkBatch
