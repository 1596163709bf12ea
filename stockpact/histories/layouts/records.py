"""What every layout gives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockpact.arrays import Array
from stockpact.histories.cells.dates import Dated
from stockpact.histories.cells.grid import Column, Rows
from stockpact.histories.cells.items import Items


@dataclass
class Records:
    """Every quantity of a file, with its item and its date."""

    catalogue: Items
    items: Rows
    amounts: Array
    dated: Dated
    dates: Column | None
    date_of: Rows
    """Each quantity's row in `dates` and `dated`."""
    wide: bool = False

    @staticmethod
    def in_order(catalogue: Items, items: Rows, amounts: Array) -> "Records":
        index = pd.Series(items).groupby(items).cumcount().to_numpy()
        dated = Dated(index, "period")
        return Records(catalogue, items, amounts, dated, None, np.arange(len(items)))
