"""The table that every reproduction returns."""

import pandas as pd

Row = tuple[str, float, float, str]
"""The quantity, its published value or NaN, ours, and a note."""


def as_table(rows: list[Row]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["quantity", "published", "computed", "note"])
    table.insert(3, "difference", table["computed"] - table["published"])
    return table
