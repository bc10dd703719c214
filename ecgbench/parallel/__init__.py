"""Run calls in parallel: on this machine, with Dask or with Slurm. It knows nothing of ECG."""
