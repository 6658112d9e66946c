"""Work that comes in pieces, and carrying it out on this machine or on a cluster."""

import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol

import pyarrow as pa

from esterflow.errors import EsterflowError
from esterflow.tables.reading import Location
from esterflow.tables.summary import Progress, Summary
from esterflow.tables.writing import write_table
from esterflow.threads import thread_count


class Work(Protocol):
    """A table that can be made piece by piece, anywhere. It must pickle."""

    schema: pa.Schema

    def pieces(self) -> Sequence[Any]: ...

    def produce(self, piece: Any, summary: Summary) -> Iterator[pa.RecordBatch]:
        """The rows of one piece, which are also counted in `summary`."""

    def identity(self) -> Any:
        """Everything that the rows depend on, in a form whose `repr` is the same from run to run."""


def carry_out(
    work: Work,
    target: Location,
    *,
    format: str | None,
    scheduler: Any,
    threads: int | None,
    progress: Progress | None,
    rows: int | None,
    pieces: Iterable[Any] | None = None,
) -> Summary:
    """Write the table of `work`: to one file, or with a scheduler to a folder of Parquet parts."""
    started, summary = time.perf_counter(), Summary()

    def batches() -> Iterator[pa.RecordBatch]:
        for piece in work.pieces() if pieces is None else pieces:
            for batch in work.produce(piece, summary):
                yield batch
                if progress:
                    progress(summary._tried or summary.rows, rows)

    if scheduler is None:
        write_table(target, format, work.schema, batches(), overlap=thread_count(threads) > 1)
    else:
        from esterflow.tables.cluster import write_parts

        if target == "-" or format not in (None, "parquet"):
            raise EsterflowError("a cluster writes a folder of Parquet parts; name the folder with -o")
        summary = write_parts(work, target, scheduler, progress)
    summary.seconds = time.perf_counter() - started
    return summary
