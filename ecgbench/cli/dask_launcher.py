"""The Dask launcher, under the path that YAML files know it by."""

from ecgbench.sweeps.dask_launcher import DaskLauncher

__all__ = ["DaskLauncher"]
