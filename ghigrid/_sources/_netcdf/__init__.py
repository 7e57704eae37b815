"""NetCDF files, Zarr stores and Datasets, read by the CF conventions."""
