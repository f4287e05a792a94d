"""A figure that Jupyter shows although pyplot has never heard of it."""

import io

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """matplotlib's own shows itself only once pyplot has set up the notebook's backend."""

    def _repr_png_(self) -> bytes:
        self.savefig(file := io.BytesIO(), format="png", dpi=100)
        return file.getvalue()
