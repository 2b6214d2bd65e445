"""The criteria, and the fitting of parameters. A criterion is one file here and one row in `table.py`."""
