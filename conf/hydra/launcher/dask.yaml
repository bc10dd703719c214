# Run the jobs on an existing Dask cluster.
_target_: ecgbench.parallel.dask_launcher.DaskLauncher
address: ${oc.env:DASK_SCHEDULER_ADDRESS,null}
