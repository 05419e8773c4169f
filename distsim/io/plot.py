"""Trends of a run: each signal with its readings, set point and estimates, in an engineer's units."""

import itertools
import math
import os
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from distsim.case.units import to_display
from distsim.errors import InputError
from distsim.io.atomic import whole_file
from distsim.io.names import signal_name
from distsim.io.run import Run, Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 18  # of those chosen for the user
MAX_POINTS = 2000  # of a curve; longer ones keep their extremes
MAX_LEGEND = 8
MAX_EVENT_LINES = 50
INK, READING, SETPOINT, EVENT = "#1c2430", "#8fa3b8", "#d55e00", "#9a9a9a"
COLORS = ("#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#d55e00", "#6a3d9a", "#7f7f7f")  # colour-blind safe

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a tag's name is text
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebef",
    "lines.linewidth": 1.3,
    "legend.fontsize": 8,
    "legend.framealpha": 0.8,
    "legend.edgecolor": "none",
}


def plot(run: Run, path: str | os.PathLike[str] | None = None, signals: Sequence[str] | None = None) -> "Figure":
    """Draw a panel for each of `signals`, by default those that an operator would watch, and save it to `path`."""
    figure = trends(run, [signals] if isinstance(signals, str) else signals or chosen_signals(run))
    with style():
        figure.suptitle(case_name(run) + ("" if run.status == "ok" else f" ({run.status[:90]})"), x=0.01, ha="left")
    if path is not None:
        save_figure(figure, path)
    return figure


def picture_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower()[1:]
    if kind not in ("png", "svg", "pdf", "jpg"):
        raise InputError(f"cannot tell what kind of picture {path} is to be; end its name in .png, .svg, .pdf or .jpg")
    return kind


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    with whole_file(path) as scratch:
        figure.savefig(scratch, format=picture_format(path), dpi=120)


def axis_title(name: str, si_unit: str) -> str:
    unit = to_display(0.0, si_unit, _is_difference(name))[1].replace("degC", "°C")
    return _shorten(name) + (f"  [{unit}]" if unit else "")


def style() -> AbstractContextManager[None]:
    """The look of all our figures, without touching the user's own settings."""
    import matplotlib

    return matplotlib.rc_context(_STYLE)


def panel_grid(count: int, height: float = 2.3, across: int = 0, **options: Any) -> tuple["Figure", list["Axes"]]:
    """A figure of `count` panels, by default three abreast. It belongs to no window, so it needs no screen."""
    from matplotlib.figure import Figure

    across = across or (count if count < 4 else 2 if count == 4 else 3)
    down = math.ceil(count / across)
    figure = Figure(figsize=(7.5 if count == 1 else 12, 0.6 + height * down + (down == 1)), layout="constrained")
    axes = list(figure.subplots(down, across, squeeze=False, **options).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def trends(run: Run, signals: Sequence[str], estimates: bool = True) -> "Figure":
    """A panel for each signal over time, with the run's events as vertical lines."""
    if not signals or not len(run.time):
        raise InputError("the run holds nothing to plot")
    with style():
        figure, axes = panel_grid(len(signals), sharex=True)
        for ax, signal in zip(axes, signals, strict=True):
            _trend(ax, run, signal, list(run.estimated) if estimates else [])
            mark_events(ax, run, labelled=ax is axes[0])
        for ax in axes[-axes[0].get_gridspec().ncols :]:  # type: ignore[union-attr]
            ax.set_xlabel(f"time [{time_unit(run)[0]}]")
            ax.tick_params(labelbottom=True)
    return figure


def case_document(run: Run) -> dict[str, Any]:
    try:
        return tomllib.loads(run.case)
    except tomllib.TOMLDecodeError:
        return {}


def case_name(run: Run) -> str:
    return str(case_document(run).get("name", "run"))


def time_unit(run: Run) -> tuple[str, float]:
    """The unit that suits the run's length, and its seconds."""
    span = run.time[-1] - run.time[0]
    return (
        ("s", 1.0)
        if span < 600
        else ("min", 60.0)
        if span <= 5 * 3600
        else ("h", 3600.0)
        if span < 1e6
        else ("d", 86400.0)
    )


def chosen_signals(run: Run) -> list[str]:
    """Product compositions, temperatures, whatever is measured, and the inputs that move."""
    chosen = product_signals(run)
    if any(name in run for name in ("T", *(f"{hook}.T" for hook in run.estimated))):
        chosen.append("T")
    chosen += [series.measures or name for name, series in run.measured.items()]
    chosen += [name if name in run.truth else f"inputs.{name}" for name, series in run.inputs.items() if _moves(series)]
    if not run.coords.get("stage") or len(chosen) < 6:
        chosen += [name for name, series in run.truth.items() if not series.dims and _moves(series)]
    unique = {name.removeprefix("inputs."): name for name in chosen}
    return list(unique.values())[:MAX_PANELS] or list(run)[:MAX_PANELS]


def product_signals(run: Run) -> list[str]:
    """The compositions at both ends of a column: of a binary, the impurity at each."""
    stages, components = run.coords.get("stage"), run.coords.get("component")
    x = next((run[name] for name in ("x", *(f"{hook}.x" for hook in run.estimated)) if name in run), None)
    if not stages or not components or x is None or x.ndim != 3:
        return []
    ends = {stages[0]: x[:, 0], stages[-1]: x[:, -1]}
    return [
        signal_name(
            "x", [stage, components[int(np.argmin(np.nansum(values, axis=0)))]][: 2 if len(components) == 2 else 1]
        )
        for stage, values in ends.items()
        if not np.isnan(values).all()
    ]


def _moves(series: Series) -> bool:
    values = series.values
    return bool(np.any(np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)))


def _trend(ax: "Axes", run: Run, name: str, hooks: Sequence[str]) -> None:
    signal = (run.measured[name].measures or name) if name in run.measured else name
    sensors = [sensor for sensor, series in run.measured.items() if signal in (sensor, series.measures)]
    estimates = [f"{hook}.{n}" for hook in hooks for n in dict.fromkeys([signal, *sensors]) if f"{hook}.{n}" in run]
    estimates = [estimate for estimate in estimates if not np.isnan(run[estimate]).all()]
    main = signal if signal in run else next(iter([*estimates, *sensors]), signal)
    series = run.series(main)
    if series.dims:
        _draw_array(ax, run, main, estimates)
    else:
        for sensor in sensors:
            _draw_readings(ax, run, sensor)
        if run.source and signal.partition("[")[0] in run.truth and np.isnan(series.values).any():
            label = None if np.isnan(series.values).all() else "lab"
            _draw(ax, run, series, color=INK, linestyle="", marker="o", markersize=3.5, label=label, zorder=4)
        elif main not in sensors and main not in estimates:
            held = main.startswith("inputs.") or bool(series.choices)
            _draw(ax, run, series, color=INK, label="true" if sensors or estimates else None, zorder=3, steps=held)
        for setpoint in _setpoints(run, [signal, *sensors, *estimates]):
            _draw(ax, run, run.series(setpoint), color=SETPOINT, linestyle="--", label="set point", steps=True)
        for estimate in estimates:
            color = COLORS[list(run.estimated).index(_hook_of(run, estimate)) % len(COLORS)]
            _draw_estimate(ax, run, estimate, color, estimate.removesuffix(f".{signal}"))
    if series.choices:
        ax.set_yticks(range(len(series.choices)), series.choices)
    ax.set_title(axis_title(signal if main in sensors else main.removeprefix("inputs."), series.unit))
    _widen_round_off(ax)
    _legend(ax)


def _legend(ax: "Axes") -> None:
    """Beside the title if there is room, since inside it would hide data."""
    lines, labels = ax.get_legend_handles_labels()
    tight: Any = {"handlelength": 1.2, "handletextpad": 0.4, "columnspacing": 0.8, "borderaxespad": 0.1}
    if sum(len(label) + 5 for label in labels) + 1.3 * len(ax.get_title("left")) < 58 and labels:
        ax.legend(lines, labels, ncols=len(lines), loc="lower right", bbox_to_anchor=(1, 1), **tight)
    elif labels:
        ax.legend(lines, labels, ncols=1 + len(lines) // 5, **tight)


def _shorten(name: str) -> str:
    return name if len(name) <= 40 else f"{name[:39]}…"


def _is_difference(name: str) -> bool:
    return name.partition("[")[0].endswith(("_std", ".bias", "_drop"))


def _hook_of(run: Run, estimate: str) -> str:
    return max((hook for hook in run.estimated if estimate.startswith(f"{hook}.")), key=len)


def _setpoints(run: Run, names: Sequence[str]) -> Iterator[str]:
    controllers = case_document(run).get("controllers", {})
    for hook, outputs in run.estimated.items():
        if "setpoint" in outputs and (outputs["setpoint"].measures or controllers.get(hook, {}).get("reads")) in names:
            yield f"{hook}.setpoint"


def _draw_array(ax: "Axes", run: Run, name: str, estimates: Sequence[str]) -> None:
    """A colour for each component or, for many stages, a scale from top to bottom."""
    from matplotlib import cm, colormaps, colors

    elements = list(run.elements(name))
    few = len(elements) <= MAX_LEGEND
    shades = COLORS if few else colormaps["viridis"](np.linspace(0, 0.9, len(elements)))
    for (element, series), color in zip(elements, shades, strict=False):
        label = element.partition("[")[2][:-1].removeprefix(name.partition("[")[2][:-1] + ",")
        _draw(
            ax,
            run,
            series,
            _is_difference(name),
            color=color,
            linewidth=1.3 if few else 0.8,
            label=label if few else None,
        )
    others = [estimate for estimate in estimates if estimate != name]
    for estimate, dashes in zip(others if few else (), ("--", ":", "-."), strict=False):
        for (_, series), color in zip(run.elements(estimate), shades, strict=False):
            _draw(ax, run, series, color=color, linestyle=dashes, linewidth=1.0)
        ax.plot([], [], color=INK, linestyle=dashes, label=_hook_of(run, estimate))
    if not few and run.series(name).dims == ("stage",):
        scale = cm.ScalarMappable(colors.Normalize(1, len(elements)), colors.ListedColormap(shades))
        bar = ax.figure.colorbar(scale, cax=ax.inset_axes((1.01, 0, 0.025, 1)), ticks=[1, len(elements)])
        bar.set_label("stage", labelpad=-8)


def _draw_readings(ax: "Axes", run: Run, sensor: str) -> None:
    series = run.measured[sensor]
    count = np.count_nonzero(~np.isnan(series.values))
    look: Any = (
        {"markersize": 2.0, "color": READING} if count > 60 else {"markersize": 7.0, "color": SETPOINT, "zorder": 4}
    )
    _draw(ax, run, series, linestyle="", marker=".", label=_shorten(sensor), **look)


def _draw_estimate(ax: "Axes", run: Run, name: str, color: str, label: str) -> None:
    series = run.series(name)
    _draw(ax, run, series, color=color, label=_shorten(label))
    base, bracket, labels = name.partition("[")
    if (spread := f"{base}_std{bracket}{labels}") in run:
        every = slice(None, None, 1 + len(run.time) // MAX_POINTS)
        low, high = (to_display(series.values + k * run[spread], series.unit)[0][every] for k in (-2, 2))
        # The band starts wide, so it may take only a little more room than the curves.
        limits = ax.dataLim.frozen()
        ax.fill_between(run.time[every] / time_unit(run)[1], low, high, color=color, alpha=0.18, linewidth=0)
        ax.dataLim.set(limits)
        if np.isfinite(low).any():
            ax.update_datalim([(limits.x0, np.nanmedian(low)), (limits.x0, np.nanmedian(high))])


def _draw(ax: "Axes", run: Run, series: Series, difference: bool = False, steps: bool = False, **look: Any) -> None:
    time, values = thin(run.time, to_display(series.values, series.unit, difference)[0])
    ax.plot(time / time_unit(run)[1], values, drawstyle="steps-post" if steps else "default", **look)


def thin(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """About `MAX_POINTS` points that look the same: the lowest and the highest of each stretch, so spikes survive."""
    stretch = 2 * len(time) // MAX_POINTS
    if stretch < 3:
        return time, values
    blocks = np.pad(values.astype(float), (0, -len(time) % stretch), mode="edge").reshape(-1, stretch)
    extremes = (np.argmin(np.nan_to_num(sign * blocks, nan=np.inf), axis=1) for sign in (1, -1))
    keep = np.unique([0, len(time) - 1, *np.concatenate([k + stretch * np.arange(len(blocks)) for k in extremes])])
    return time[keep], values[keep]


def _widen_round_off(ax: "Axes") -> None:
    """Show a constant as a flat line, not as its last digits."""
    low, high = ax.dataLim.intervaly
    if 0 < high - low < 1e-6 * abs(high):
        ax.set_ylim(low - 0.01 * abs(low), high + 0.01 * abs(high))


def mark_events(ax: "Axes", run: Run, labelled: bool = False) -> None:
    """A line at each event or run of like events, with names on those that are far enough apart to be read."""
    seconds, span, last = time_unit(run)[1], run.time[-1] - run.time[0], -np.inf
    # A flood that spreads from tray to tray is one line.
    streaks = itertools.groupby(run.events, lambda event: event.kind if event.place.startswith("stage") else event)
    kinds = {event.time: event.kind for event in reversed([next(streak) for _, streak in streaks])}
    for time in sorted(kinds)[:MAX_EVENT_LINES]:
        ax.axvline(time / seconds, color=EVENT, linestyle=":", linewidth=0.9, zorder=1)
        if labelled and time - last > 0.04 * span:
            where = {"transform": ax.get_xaxis_transform(), "rotation": 90, "ha": "right", "va": "top"}
            ax.text(time / seconds, 0.98, _shorten(kinds[time]), color="#666666", fontsize=7, **where)  # type: ignore[arg-type]
            last = time
