"""Table 1 of Klibanov and Nguyen, to print beside our values. No method reads it."""

import numpy as np
import pandas as pd

_KEYS = ["test", "inclusion", "method", "noise"]
_TABLE_1 = [
    ("test1", 1, "fbp", 0.05, 0.053, 2.000, 0.9751),
    ("test1", 1, "qrm", 0.05, 0.000, 1.973, 0.9781),
    ("test1", 1, "qrm", 0.15, 0.013, 1.973, 0.9361),
    ("test2", 2, "fbp", 0.05, -0.400, 3.960, -4.644),
    ("test2", 2, "qrm", 0.05, -0.400, 4.000, -4.373),
    ("test2", 2, "qrm", 0.15, -0.400, 4.000, -4.378),
    ("test2", 3, "fbp", 0.05, -0.067, 3.560, 3.829),
    ("test2", 3, "qrm", 0.05, -0.107, 3.507, 4.615),
    ("test2", 3, "qrm", 0.15, -0.107, 3.520, 4.574),
    ("test2", 4, "fbp", 0.05, 0.413, 4.027, 4.617),
    ("test2", 4, "qrm", 0.05, 0.400, 4.000, 5.261),
    ("test2", 4, "qrm", 0.15, 0.400, 4.000, 5.160),
]


def beside_table_1(ours: pd.DataFrame) -> pd.DataFrame:
    """Our inclusions, numbered as in the paper, with its values in the columns paper_…."""
    paper = pd.DataFrame(_TABLE_1, columns=[*_KEYS, "paper_x", "paper_y", "paper_f"])
    numbered = ours.astype({"noise": float, "inclusion": int, "x_true": float, "y_true": float})
    numbered["inclusion"] += numbered["test"] == "test2"
    table = numbered.merge(paper, how="left", on=_KEYS)
    # The paper's y holds at the paper's distance only.
    moved = (table["paper_y"] - table["y_true"]).abs() > 0.1
    table.loc[moved, ["paper_x", "paper_y", "paper_f"]] = np.nan
    table["paper_location_error"] = np.hypot(
        table["paper_x"] - table["x_true"], table["paper_y"] - table["y_true"]
    )
    table["paper_value_error"] = (table["paper_f"] / table["f_true"] - 1).abs()
    return table.sort_values(["test", "inclusion"], kind="stable")
