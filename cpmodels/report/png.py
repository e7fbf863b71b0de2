"""Paints the shapes of a drawing as a PNG."""

import io
from typing import Any

_PIXELS_AN_INCH, _SHARPNESS = 72, 1.5  # At 72, a point is one of the drawing's pixels.
_NARROWING = 0.88  # Matplotlib's own font is wider than the Arial that the drawing leaves room for.
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


def painted(drawing: dict[str, Any]) -> bytes:
    import matplotlib.style
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    (left, top, right, bottom), width, height = drawing["clip"], drawing["width"], drawing["height"]
    with matplotlib.style.context(["default", {"text.parse_math": False, "lines.scale_dashes": False}]):
        figure = Figure(figsize=(width / _PIXELS_AN_INCH, height / _PIXELS_AN_INCH))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        clip = Rectangle((left, top), right - left, bottom - top, transform=axes.transData)
        for order, shape in enumerate([*drawing["plot"], *drawing["frame"]]):
            if artist := _text(axes, shape) if "text" in shape else _path(axes, shape):
                artist.set(zorder=order, clip_path=clip if order < len(drawing["plot"]) else None)
        figure.savefig(content := io.BytesIO(), format="png", dpi=_PIXELS_AN_INCH * _SHARPNESS)
    return content.getvalue()


def _text(axes: Any, shape: dict[str, Any]) -> Any:
    from matplotlib.patheffects import withStroke

    return axes.text(
        shape["x"],
        shape["y"],
        " ".join(shape["text"].split()) + shape.get("note", ""),
        color=shape["fill"],
        size=shape["size"] * _NARROWING,
        weight="bold" if shape.get("bold") else "normal",
        horizontalalignment=_ALIGNMENTS[shape.get("anchor", "start")],
        rotation=-shape.get("angle", 0),
        rotation_mode="anchor",
        path_effects=[withStroke(linewidth=2.5, foreground="white")] if shape.get("halo") else [],
    )


def _path(axes: Any, shape: dict[str, Any]) -> Any:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    if not (pieces := [Path(list(zip(piece[::2], piece[1::2], strict=True))) for piece in shape["pieces"]]):
        return None
    fill, stroke, opacity = shape.get("fill"), shape.get("stroke"), shape.get("opacity", 1)
    patch = PathPatch(
        Path.make_compound_path(*pieces),
        facecolor=(fill, opacity) if fill else "none",
        edgecolor=(stroke, 1 if fill else opacity) if stroke else "none",
        linewidth=shape.get("width", 0),
        linestyle=(0, shape["dash"]) if "dash" in shape else "solid",
        joinstyle="round",
    )
    return axes.add_artist(patch)
