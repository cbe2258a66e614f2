"""Files that store numbers as numbers: Parquet, and National Instruments' TDMS."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from statfem.errors import InputError
from statfem.formats.tables.column import Column, Notation
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.parts import choose_part
from statfem.formats.tables.spelling import as_seen
from statfem.formats.tables.table import Recogniser, Table

_UNSET = np.datetime64("1904-01-02")  # LabVIEW counts from 1904, and gives that date to waveforms with no clock


def read_parquet(content: bytes, options: TableOptions) -> Table:
    import pyarrow.parquet

    try:
        stored = pyarrow.parquet.ParquetFile(io.BytesIO(content)).read(use_threads=False)
        columns = [_column(column) for column in stored.columns]
        headers = [as_seen(name).strip() for name in stored.column_names]
    except Exception as error:  # a damaged file can fail in any way
        raise InputError(f"The Parquet file cannot be read ({error}). Export it again.") from None
    if not stored.num_rows or not headers:
        raise InputError("The table has no rows. Export it again.")
    table = Table.of_columns(headers, columns, np.arange(1, stored.num_rows + 1))
    return replace(table, notation=Notation(options.decimal, missing=options.missing))


def _column(values: Any) -> Column:
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type) or pa.types.is_decimal(values.type):
        return Column(stored=values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
    cells = ["" if cell is None else as_seen(str(cell)).strip() for cell in values.to_pylist()]
    return Column(pa.array(cells, pa.string()))


def read_tdms(content: bytes, recognise: Recogniser, options: TableOptions) -> Table:
    """One group's channels, scaled as the file says. Waveforms bring their times."""
    from nptdms import TdmsFile

    try:
        file = TdmsFile.read(io.BytesIO(content))
        groups = {group.name: [each for each in group.channels() if len(each)] for group in file.groups()}
    except Exception as error:  # likewise
        raise InputError(f"The TDMS file cannot be read ({error}). Export it again.") from None
    scores = {name: recognise([each.name for each in channels]) for name, channels in groups.items() if channels}
    if not scores:
        raise InputError("The TDMS file holds no values. Use the tdms file itself rather than its index.")
    name, notes = choose_part("group", list(scores), scores, options.sheet)
    channels = groups[name]
    count = max(map(len, channels))
    try:
        arrays = [pa.array(each[:]) for each in channels]
    except Exception as error:  # such as a scaling that npTDMS lacks
        raise InputError(f"The values of group '{name}' cannot be read ({error}). Export it as CSV.") from None
    columns = [_column(pa.concat_arrays([each, pa.nulls(count - len(each), each.type)])) for each in arrays]
    headers, clocks, times = [as_seen(each.name).strip() for each in channels], {}, dict[tuple[float, float], int]()
    for index, (channel, delay) in enumerate(zip(channels, _delays(channels), strict=True)):
        start, step = channel.properties.get("wf_start_offset", 0.0), channel.properties.get("wf_increment")
        if isinstance(step, int | float) and isinstance(start, int | float):
            start += delay
            if (start, step) not in times:
                times[start, step] = len(columns)
                headers.append("")
                columns.append(Column(stored=start + step * np.arange(count, dtype=float)))
            clocks[index] = times[start, step]
    if file.file_status.incomplete_final_segment:
        notes.append("The TDMS file is cut off; what it holds up to there is read.")
    units = [str(each.properties.get("unit_string", "")) for each in channels]
    table = Table.of_columns(headers, columns, np.arange(1, count + 1), units)
    return replace(table, clocks=clocks, notes=notes, notation=Notation(options.decimal, missing=options.missing))


def _delays(channels: Sequence[Any]) -> list[float]:
    """The seconds by which each waveform started after the first."""
    stamps = [each.properties.get("wf_start_time") for each in channels]
    starts = {index: each for index, each in enumerate(stamps) if isinstance(each, np.datetime64) and each > _UNSET}
    delays = [0.0] * len(channels)
    for index, start in starts.items():
        delays[index] = float((start - next(iter(starts.values()))) / np.timedelta64(1, "s"))
    return delays
