"""Sweeps and Monte Carlo draws, on local cores or a Dask cluster."""
