"""The files that statfem writes: NetCDF, tables and VTU, each whole or not at all."""
