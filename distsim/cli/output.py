"""What commands print: results on standard output, everything else on standard error."""

import contextlib
import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TextIO

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_json_streams: list[TextIO] = []


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a name from a file cannot drive the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def notice(text: str) -> None:
    """Tell the user something that is not the command's result."""
    print(printable(text), file=sys.stderr)


def notice_written(*paths: object, otherwise: str = "") -> None:
    """Name the files that a command wrote, passing over None; if there are none, say `otherwise`."""
    if written := [str(path) for path in paths if path is not None]:
        notice(f"wrote {' and '.join(written)}")
    elif otherwise:
        notice(otherwise)


@contextlib.contextmanager
def only_json() -> Iterator[None]:
    """Keep standard output for `print_json`; anything else printed, by a user's hook say, goes to standard error."""
    _json_streams.append(sys.stdout)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _json_streams.pop()


def print_json(data: object) -> None:
    """Print strict JSON: arrays become lists, named tuples objects, and NaN and infinities null."""
    print(json.dumps(_json_value(data)), file=_json_streams[-1] if _json_streams else sys.stdout, flush=True)


def _json_value(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else str(value)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Print aligned columns, numbers to the right. No cell is cut or wrapped, so the output can be piped."""
    cells = [[_cell(value) for value in row] for row in (header, *rows)]
    columns = list(zip(*cells, strict=True))
    widths = [max(map(len, column)) for column in columns]
    numeric = [all(re.match(r"[-+]?\.?\d|-?$", cell) for cell in column[1:]) for column in columns]
    if title:
        print(printable(title))
    for row in (cells[0], ["-" * width for width in widths], *cells[1:]):
        layout = zip(row, widths, numeric, strict=True)
        print("  ".join(cell.rjust(width) if right else cell.ljust(width) for cell, width, right in layout).rstrip())


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.5g}"
    return "" if value is None else printable(" ".join(str(value).split()))


@contextlib.contextmanager
def progress(description: str) -> Iterator[Callable[[float, float], None]]:
    """Yield `report(done, total)`, which draws a bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
    )
    console = Console(file=sys.stderr, markup=False, emoji=False, highlight=False)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(printable(description), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
