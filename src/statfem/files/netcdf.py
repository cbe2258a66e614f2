"""NetCDF files that open in plain xarray. They are written with netCDF4, which imports far faster."""

from pathlib import Path

import numpy as np

from statfem.arrays import Array, chunks, release
from statfem.errors import InputError
from statfem.files.atomic import atomic
from statfem.files.record import FORMAT_VERSION, Record

LARGE = 32_000_000  # bytes in one array


def write(path: Path, record: Record) -> None:
    import netCDF4  # only where files are used

    if netCDF4.__has_set_alignment__:  # NumPy copies a mapped array that is not aligned, each time that it multiplies
        netCDF4.set_alignment(LARGE, 64)
    with atomic(path) as partial, netCDF4.Dataset(partial, "w") as file:
        file.set_fill_off()
        file.setncatts(record.attributes)
        for name, values in record.arrays.items():
            dimensions = record.dimensions[name]
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            text = values.dtype.kind in "UO"
            values = values.astype(object) if text else values.astype(np.int8) if values.dtype == bool else values
            variable = file.createVariable(name, str if text else values.dtype, dimensions)
            if values.nbytes > LARGE:
                for part in chunks(len(values), LARGE * len(values) // values.nbytes):
                    variable[part] = values[part]
                    release(values)
            elif values.size:
                variable[...] = values
            if record.array_units[name]:
                variable.units = record.array_units[name]


def read(path: Path, kind: str, skip: tuple[str, ...] = (), mapped: bool = False) -> Record:
    """Read a file of this kind, without the arrays whose names end as one of `skip` does. Large ones may be
    `mapped`, and are then read-only."""
    import netCDF4

    if not path.is_file():
        raise InputError(f"{path}: There is no such file. Check the path, or run the case first.")
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            record = Record({name: file.getncattr(name) for name in file.ncattrs()})
            _check_header(path, record, kind)
            wanted = {name: each for name, each in file.variables.items() if not name.endswith(skip)}
            large = [
                name
                for name, each in wanted.items()
                if mapped and each.dtype is not str and each.size * each.dtype.itemsize > LARGE
            ]
            maps = _mapped(path, large) if large else {}
            for name, variable in wanted.items():
                values = maps[name] if name in maps else np.asarray(variable[...])
                values = values.astype(str) if values.dtype == object else values
                record.add(name, variable.dimensions, values, getattr(variable, "units", ""))
    except (OSError, RuntimeError, AttributeError, UnicodeDecodeError) as error:
        if path.suffix != ".nc":  # most likely the user's own file, which must not be deleted
            raise InputError(f"{path}: This is no NetCDF file. Give a {kind} file, which ends in .nc.") from None
        raise InputError(
            f"{path}: The file is cut off, damaged or not NetCDF ({getattr(error, 'strerror', error)}). "
            "Delete it and run the case again, which rebuilds it."
        ) from None
    return record


def _mapped(path: Path, names: list[str]) -> dict[str, Array]:
    """Those that lie in one piece, as we write them."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        places = {name: (file[name].id.get_offset(), file[name].dtype, file[name].shape) for name in names}
    return {
        name: np.asarray(np.memmap(path, dtype.type, "r", offset, shape))
        for name, (offset, dtype, shape) in places.items()
        if offset is not None and dtype.isnative
    }


def _check_header(path: Path, record: Record, kind: str) -> None:
    found = record.attributes.get("statfem_file")
    if found != kind:
        raise InputError(f"{path}: This is {f'a {found} file' if found else 'no file of statfem'}. Give a {kind} file.")
    if record.attributes["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: The file has format {record.attributes['format_version']}, from statfem "
            f"{record.attributes['statfem_version']}, and this version reads up to {FORMAT_VERSION}. Upgrade statfem."
        )
