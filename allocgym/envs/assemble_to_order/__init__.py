"""The rules of assemble-to-order problems."""

from allocgym.envs.assemble_to_order.batch import LostSalesBatch

BATCH = LostSalesBatch
