"""Parquet files."""

from stockpact.errors import InputError
from stockpact.histories.cells.grid import Grid, check_size
from stockpact.histories.formats.extents import check_unpacked
from stockpact.histories.formats.frames import read_frame
from stockpact.histories.options import Log


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:200])


def read_parquet(data: bytes, log: Log) -> Grid:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            "is a Parquet file, which needs an extra: pip install 'stockpact[parquet]'"
        ) from None
    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(data))
        about = file.metadata
        check_size(about.num_rows, about.num_columns)
        check_unpacked(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
        # As categories, a name that many rows repeat is held once.
        file = parquet.ParquetFile(
            pyarrow.BufferReader(data), read_dictionary=[c.path for c in file.schema]
        )
        frame = file.read(use_threads=False).to_pandas(date_as_object=False, use_threads=False)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        reason = str(error).partition("\n")[0][:120]
        raise InputError(f"is not a readable Parquet file ({reason}). Export it again.") from None
    log.notes.append("The file is Parquet.")
    pyarrow.default_memory_pool().release_unused()
    return read_frame(frame)
