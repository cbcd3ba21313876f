"""Small SVG charts for `Specification.figures`. All text is escaped."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

__all__ = ["Series", "chart", "matrix"]

_COLOURS = ("#2563a8", "#d1701f", "#2f8f5b", "#9b4a9e", "#707070")
_WIDTH, _HEIGHT = 480, 320
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 16, 26, 44


@dataclass(frozen=True)
class Series:
    """Points that are not finite are left out. A series with a name appears in the legend."""

    name: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["line", "steps", "dots"] = "line"


class _Axis:
    def __init__(self, values: Sequence[float], start: float, end: float) -> None:
        low, high = min(values, default=0.0), max(values, default=1.0)
        margin = 0.04 * (high - low) or 0.1 * abs(high) or 1.0
        self.low, self.high, self.start, self.end = low - margin, high + margin, start, end

    @property
    def scale(self) -> float:
        return (self.high - self.low) / abs(self.end - self.start)

    def widen_to(self, scale: float) -> None:
        centre, half = (self.low + self.high) / 2, scale * abs(self.end - self.start) / 2
        self.low, self.high = centre - half, centre + half

    def place(self, value: float) -> str:
        return f"{self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start):.1f}"

    def ticks(self) -> list[float]:
        unit = 10.0 ** math.floor(math.log10((self.high - self.low) / 6))
        step = next(unit * n for n in (1, 2, 5, 10) if (self.high - self.low) / (unit * n) <= 6)
        return [step * n for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]


def _text(x: object, y: object, text: object, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" {more}>{escape(str(text))}</text>'


def _svg(width: int, height: int, parts: Sequence[str]) -> str:
    style = 'font-family="sans-serif" font-size="11" fill="#222"'
    return f'<svg role="img" width="{width}" viewBox="0 0 {width} {height}" {style}>{"".join(parts)}</svg>'


def chart(
    series: Sequence[Series], x_label: str, y_label: str, *, log_y: bool = False, same_scale: bool = False
) -> str:
    """An SVG element. With `same_scale`, a unit is as long on one axis as on the other."""

    def points_of(each: Series) -> list[tuple[float, float]]:
        pairs = ((x, y) for x, y in zip(each.x, each.y) if y is not None and abs(x) + abs(y) < 1e300)
        return [(x, math.log10(y) if log_y else y) for x, y in pairs if y > 0 or not log_y]

    points = [points_of(each) for each in series]
    across = _Axis([x for own in points for x, _ in own], _LEFT, _WIDTH - _RIGHT)
    up = _Axis([y for own in points for _, y in own], _HEIGHT - _BOTTOM, _TOP)
    for axis in (across, up) * same_scale:
        axis.widen_to(max(across.scale, up.scale))
    parts = [
        _text((_LEFT + _WIDTH) // 2, _HEIGHT - 8, x_label),
        _text(-_HEIGHT // 2, 12, y_label, more='transform="rotate(-90)"'),
    ]
    for tick in across.ticks():
        parts.append(f'<path d="M{across.place(tick)} {_TOP}V{_HEIGHT - _BOTTOM}" stroke="#e6e6e6"/>')
        parts.append(_text(across.place(tick), _HEIGHT - _BOTTOM + 16, f"{tick:.6g}"))
    for tick in up.ticks():
        parts.append(f'<path d="M{_LEFT} {up.place(tick)}H{_WIDTH - _RIGHT}" stroke="#e6e6e6"/>')
        parts.append(
            _text(_LEFT - 6, up.place(tick), f"{10**tick:.3g}" if log_y else f"{tick:.5g}", "end", 'dy="4"')
        )
    legend = _LEFT
    for number, (each, own) in enumerate(zip(series, points)):
        colour, places = _COLOURS[number % len(_COLOURS)], [(across.place(x), up.place(y)) for x, y in own]
        if each.style == "dots":
            parts += [
                f'<circle cx="{x}" cy="{y}" r="2.5" fill="{colour}" fill-opacity="0.65"/>' for x, y in places
            ]
        elif places:
            path = "".join(f"H{x}V{y}" if each.style == "steps" else f"L{x} {y}" for x, y in places[1:])
            parts.append(
                f'<path d="M{" ".join(places[0])}{path}" fill="none" stroke="{colour}" stroke-width="1.6"/>'
            )
        if each.name:
            parts += [
                f'<circle cx="{legend + 4}" cy="11" r="4" fill="{colour}"/>',
                _text(legend + 12, 15, each.name, "start"),
            ]
            legend += 30 + 6 * len(each.name)
    return _svg(_WIDTH, _HEIGHT, parts)


def matrix(labels: Sequence[str], counts: Sequence[Sequence[int]], row_title: str, column_title: str) -> str:
    """A square table of counts, shaded by each one's share of its row."""
    cell, left, top = (64 if len(labels) <= 6 else 34), 120, 46
    parts = [
        _text(left + cell * len(labels) // 2, 14, column_title),
        _text(left - 8, top - 8, row_title, "end", 'font-style="italic"'),
    ]
    for i, (label, row) in enumerate(zip(labels, counts)):
        parts.append(_text(left - 8, top + cell * i + cell // 2 + 4, label[:17], "end"))
        parts.append(_text(left + cell * i + cell // 2, top - 8, label[: cell // 6]))
        for j, count in enumerate(row):
            x, y, shade = left + cell * j, top + cell * i, 0.04 + 0.5 * count / max(sum(row), 1)
            parts.append(
                f'<rect x="{x}" y="{y}" width="{cell - 2}" height="{cell - 2}" '
                f'fill="{_COLOURS[0]}" fill-opacity="{shade:.2f}"/>'
            )
            parts.append(_text(x + cell // 2 - 1, y + cell // 2 + 3, count))
    return _svg(left + cell * len(labels) + 10, top + cell * len(labels) + 6, parts)
