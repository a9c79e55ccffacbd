"""Figures of studies."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from linetomo.plots import panels

_STYLES = ("o-", "s--", "^:", "d-.")


def study_figure(
    summary: pd.DataFrame, x: str, lines: Sequence[str], measures: Sequence[str], title: str
) -> Figure:
    """Each measure against x, with the range over the runs as a band.

    Each test gets a column of panels, unless the tests are themselves x or the lines.
    """
    parts = [("", summary)] if "test" in (x, *lines) else list(summary.groupby("test", sort=False))
    figure, axes = panels.sheet(len(measures), len(parts), (max(4.6, 7 / len(parts)), 3.6), title)
    numbers = pd.to_numeric(summary[x], errors="coerce")
    ordered = numbers.notna().sum() == summary[x].notna().sum() > 0
    orders = [list(dict.fromkeys(summary[name].astype(str).fillna(""))) for name in lines]
    for column, (test, part) in zip(axes.T, parts, strict=True):
        for panel, measure in zip(column, measures, strict=True):
            groups = part.groupby(list(lines), sort=False, dropna=False) if lines else [((), part)]
            for key, rows in groups:
                rows = rows.dropna(subset=measure)
                texts = ["" if pd.isna(value) else str(value) for value in key]
                ranks = [order.index(text) for order, text in zip(orders, texts, strict=True)]
                colour, style = (
                    f"C{ranks[0] if ranks else 0}",
                    _STYLES[sum(ranks[1:]) % len(_STYLES)],
                )
                name = panels.plain(
                    ", ".join(_entry(n, t) for n, t in zip(lines, texts, strict=True) if t)
                )
                if rows[x].isna().all():  # x means nothing to these runs
                    for value in rows[measure]:
                        panel.axhline(value, color=colour, linestyle="--", label=name)
                    continue
                rows = rows.sort_values(x) if ordered else rows
                places = rows[x] if ordered else [panels.plain(str(value)) for value in rows[x]]
                style = style if ordered else style[0]
                panel.plot(places, rows[measure], style, color=colour, label=name, markersize=5)
                if ordered:
                    band = rows[f"{measure}_min"], rows[f"{measure}_max"]
                    panel.fill_between(places, *band, color=colour, alpha=0.2, linewidth=0)
            positive = part[measure][part[measure] > 0]
            if (
                len(positive) == part[measure].notna().sum()
                and positive.max() > 30 * positive.min()
            ):
                panel.set_yscale("log")
            panel.set(xlabel=x, ylabel=measure.replace("_", " "))
            panel.set_title(panels.plain(str(test)), fontsize=10)
            panel.grid(alpha=0.3)
    if lines:
        figure.legend(
            *axes[0, 0].get_legend_handles_labels(), loc="outside right center", fontsize=8
        )
    return figure


def _entry(name: str, text: str) -> str:
    return text if name in ("method", "test") else f"{name} {text.removesuffix('.0')}"


def convergence_figure(table: pd.DataFrame, title: str) -> Figure:
    """The error in U against δ + √ε, with the fitted slopes."""
    figure, ((panel,),) = panels.sheet(1, 1, (6.5, 4.4), title)
    for distance, rows in table.groupby("distance"):
        name = f"a = {distance:g}: slope {rows['slope'].iloc[0]:.2f}"
        panel.loglog(rows["bound"], rows["error"], "o-", label=name)
    panel.loglog(table["bound"], table["bound"], "k:", label="slope 1")
    panel.set(xlabel="δ + √ε", ylabel="error in U, in the H¹ norm")
    panel.legend()
    panel.grid(alpha=0.3)
    return figure
