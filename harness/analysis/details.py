"""Finding the fits whose `detail` has something, without parsing every one."""

import pandas as pd


def has_detail(records: pd.DataFrame, text: str) -> pd.Series:
    """`text` is as JSON spells it."""
    return records["detail"].fillna("").astype(str).str.contains(text, regex=False)
