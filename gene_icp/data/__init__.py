"""Expression data: its readers, its HDF5 layout and the published data sets."""
