"""What every layer uses: the array type, threads, progress bars, lazy and old imports, and Dask."""
