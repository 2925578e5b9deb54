"""Draws figures that come as data, with Matplotlib."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._options import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In the order of `Series::Style` in analysis/output/figure.hpp.
_STYLES: list[dict[str, Any]] = [
    {},
    {"linestyle": "--"},
    {"linestyle": "", "marker": ".", "markersize": 3},
    {"marker": "o", "markersize": 4},
    {"color": "tab:orange"},
    {"linestyle": "", "marker": "o"},
    {"linestyle": "", "marker": "X", "markersize": 9, "color": "tab:red", "clip_on": False},
]


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


def _draw_panel(axes: "Axes", panel: Mapping[str, Any]) -> None:
    title, x_label, y_label = map(_plain, panel["labels"])
    log_x, log_y, equal_scales = panel["scales"]
    if "image" in panel:
        label, width, x, y, values, contours = panel["image"]
        values = values.reshape(-1, width)
        xs, ys = np.linspace(x[0], x[1], width), np.linspace(y[0], y[1], len(values))
        image = axes.pcolormesh(xs, ys, values, shading="nearest", rasterized=True)
        axes.figure.colorbar(image, ax=axes, label=_plain(label), shrink=0.8)
        if contours:
            axes.contour(xs, ys, values, levels=contours, colors="white", linewidths=1)
    for label, style, points in panel["series"]:
        xs, ys = np.reshape(points, (-1, 2)).T
        axes.plot(xs, ys, label=_plain(label), **_STYLES[style])
    axes.set(title=title, xlabel=x_label, ylabel=y_label)
    axes.set(xscale="log" if log_x else "linear", yscale="log" if log_y else "linear")
    if equal_scales:
        axes.set_aspect("equal")
        axes.locator_params(nbins=5)
    if any(label for label, _, _ in panel["series"]):
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, frameon=False)


def draw(panels: Sequence[Mapping[str, Any]]) -> "Figure":
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("figures need Matplotlib: pip install matplotlib") from error
    columns = 2 if len(panels) == 4 else min(3, len(panels))
    rows = -(-len(panels) // columns)
    figure = plt.figure(figsize=(5.2 * columns, 4.6 * rows), layout="constrained")
    for k, panel in enumerate(panels):
        _draw_panel(figure.add_subplot(rows, columns, k + 1), panel)
    return figure


def solution_panels(fields: Mapping[str, Array], history: Sequence[float]) -> list[dict[str, Any]]:
    """Each field by its indices, in 3D on its middle plane; then the residuals."""
    panels: list[dict[str, Any]] = []
    for name, values in fields.items():
        name = f"Re {name}" if values.dtype.kind == "c" else name
        shown = values.real[len(values) // 2] if values.ndim == 3 else values.real
        if shown.ndim == 1:
            series = [("", 0, list(enumerate(shown)))]
            panels.append({"labels": (name, "x", name), "scales": (False,) * 3, "series": series})
            continue
        height, width = shown.shape
        image: tuple[Any, ...] = (name, width, (0, width - 1), (0, height - 1), shown, [])
        labels = (name + (" on the middle plane" if values.ndim == 3 else ""), "x index", "y index")
        panels.append(
            {"labels": labels, "scales": (False, False, True), "series": [], "image": image}
        )
    labels = ("Convergence", "iteration", "relative residual")
    residuals = [("", 3, list(enumerate(history)))]
    return [*panels, {"labels": labels, "scales": (False, True, False), "series": residuals}]
