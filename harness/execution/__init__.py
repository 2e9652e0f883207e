"""Running fits: in this process, in supervised worker processes, or in those on a Dask cluster."""
