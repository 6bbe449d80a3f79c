"""Tables of named columns: CSV, parquet and HDF5."""
