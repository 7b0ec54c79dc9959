"""The figure that every plot is drawn on. Importing this loads Matplotlib."""

import io

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """A notebook shows it without pyplot, which would keep every figure for ever."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(width: float = 8, height: float = 3.6) -> Figure:
    return NotebookFigure(figsize=(width, height), layout="constrained")
