"""Progress on standard error, and writing results whole or not at all."""

import io
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from aftlight.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextmanager
def show_progress() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal; a line for each step anywhere else."""
    if not sys.stderr.isatty():
        steps = [""]

        def announce(step: str, done: float) -> None:
            if step != steps[-1]:
                steps.append(step)
                print(f"{step} ...", file=sys.stderr)

        yield announce
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda step, done: bar.update(task, description=step, completed=done)


def write_file(path: Path, text: str | bytes) -> None:
    _write_whole(path, text)
    print(f"Wrote {path}", file=sys.stderr)


def _write_whole(path: Path, text: str | bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(text.encode() if isinstance(text, str) else text)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if draft.exists():
            draft.unlink()


def write_figure(path: Path, figure: "Figure") -> None:
    """In the format that the name's ending asks for."""
    kind, buffer = path.suffix[1:].lower(), io.BytesIO()
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf")
    figure.savefig(buffer, format=kind, dpi=150)
    _write_whole(path, buffer.getvalue())


def write_figures(folder: Path, figures: Mapping[str, "Figure"]) -> None:
    for name, figure in figures.items():
        write_figure(folder / "figures" / f"{name}.png", figure)
        # It is laid out now, which takes longer than drawing it.
        figure.set_layout_engine(None)
        write_figure(folder / "figures" / f"{name}.pdf", figure)
    print(f"Wrote {len(figures)} figures to {folder / 'figures'}", file=sys.stderr)
