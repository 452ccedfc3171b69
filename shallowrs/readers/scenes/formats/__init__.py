"""The file formats that anyone may write a scene in: GeoTIFF, ENVI, NetCDF and Zarr."""
