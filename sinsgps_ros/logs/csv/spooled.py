"""A table that another program exported, read whole."""

import numpy as np

from ..log import Log
from ..spool import Spool
from ..streams import count_dropped
from .reader import CsvTable


def spooled(log: Log, table: CsvTable) -> Spool:
    """The columns that the file has, in the rows that have a time. What the table has to say goes into the log."""
    present = [place for place, column in enumerate(table.columns) if table.has(column.key)]
    spool, untimed = Spool([table.columns[place].key for place in present]), 0
    for block in table.blocks():
        timed = np.isfinite(block[:, 0])
        untimed += int((~timed).sum())
        spool.extend(block[timed][:, present])
    log.files.append(table.path)
    log.warnings += table.warnings
    count_dropped(log, "row without a time", untimed)
    if untimed:
        log.warnings.append(f"{table.path}: rows without a time were left out: {untimed}")
    return spool
