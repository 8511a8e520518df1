"""The rules of problems with several SKUs."""

from allocgym.envs.multi_sku.batch import MultiSkuBatch

BATCH = MultiSkuBatch
