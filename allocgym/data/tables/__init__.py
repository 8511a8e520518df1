"""The table reader: CSV, TSV, workbooks, Parquet and data frames, as people save them."""
