"""Where tasks run: in this process, on a user's Dask client, on a local cluster or on SLURM."""
