"""From stored cells to results.csv, tables, plots and report.html."""
