"""One HTML file, with its plots inside it."""

import base64
import io

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import rc_context
from matplotlib.figure import Figure

from aftlight.models.scoring.scores import Estimate

TYPE_COLOURS = {"A": "#b3261e", "B": "#1f5fa8"}


def data_address(figure: Figure) -> str:
    buffer = io.BytesIO()
    # A fixed salt and no date make the same data give the same file.
    with rc_context({"svg.hashsalt": "aftlight"}):
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"


class _ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Jupyter shows a plain figure only after pyplot has been imported."""
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return _ShownFigure(figsize=(width, height), layout="constrained")


def number(value: Estimate | float | None, digits: int = 2) -> str:
    if isinstance(value, Estimate):
        return f"{value.value:.{digits}f} ({value.low:.{digits}f} to {value.high:.{digits}f})"
    return "–" if value is None else f"{value:.{digits}f}"


_LOADER = PackageLoader("aftlight.research.reports")
_TEMPLATES = Environment(loader=_LOADER, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
_TEMPLATES.filters |= {"picture": data_address, "number": number}


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(values)
