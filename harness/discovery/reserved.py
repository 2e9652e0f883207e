"""The names that a plugin cannot take. The lists are closed: they are those of the first release.

A name that becomes built in later may already be a plugin's, and stays the plugin's.
"""

_COLUMNS = (
    "selector dgp replicate status message selected n_selected tp fp fn seconds warnings fdr stability pending "
    "ok skipped error timeout crash truth ranks p draw machine detail session scores"
)


def is_reserved(kind: str, name: object) -> bool:
    """Whether the command line, the results or the summary need this name themselves."""
    return name in _COLUMNS.split() or str(name).endswith("_se") if kind == "metric" else name == "all"
