"""Small SVG charts for `Specification.figures`. All text is escaped."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

__all__ = ["Series", "chart", "heat_map", "matrix"]

_COLOURS = ("#2563a8", "#d1701f", "#2f8f5b", "#9b4a9e", "#707070")
_WIDTH, _HEIGHT = 480, 320
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 16, 26, 44
_SHADES = 8
"""Of a heat map, on each side of 0."""
_KEYS = {"dots": [(8, 11)], "line": [(0, 11), (12, 11)], "area": [(0, 6), (12, 6), (12, 16), (0, 16)]}
"""The points that show a style in the legend."""


@dataclass(frozen=True)
class Series:
    """Points that are not finite are left out. A series with a name appears in the legend."""

    name: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["line", "steps", "dots", "area"] = "line"
    """An area is the shaded polygon through the points."""
    colour: int | None = None
    """The number of one of the five colours; by default the series' own place in the list."""


class _Axis:
    """Places values between two coordinates. On a logarithmic axis, the values are their logarithms."""

    def __init__(self, values: Sequence[float], start: float, end: float, logarithmic: bool) -> None:
        low, high = min(values, default=0.0), max(values, default=1.0)
        margin = max(0.04 * (high - low), 1e-12 * abs(high), 1e-300) if high > low else 0.1 * abs(high) or 1.0
        self.low, self.high, self.start, self.end = low - margin, high + margin, start, end
        self.logarithmic = logarithmic

    @property
    def scale(self) -> float:
        return (self.high - self.low) / abs(self.end - self.start)

    def widen_to(self, scale: float) -> None:
        centre, half = (self.low + self.high) / 2, scale * abs(self.end - self.start) / 2
        self.low, self.high = centre - half, centre + half

    def place(self, value: float) -> str:
        return f"{self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start):.1f}"

    def ticks(self) -> list[tuple[str, str]]:
        """The place and the label of each tick, with enough digits to tell the labels apart."""
        if not self.logarithmic:
            values = _round_values(self.low, self.high)
        elif self.high - self.low > 3:
            values = [
                10.0**power for power in _round_values(self.low, self.high) if power % 1 == 0 and power < 309
            ]
        elif self.high - self.low > 1:
            powers = range(math.floor(self.low), math.ceil(self.high))
            values = [n * 10.0**power for power in powers for n in (1, 2, 5)]
        else:
            values = _round_values(10**self.low, 10**self.high)
        spots = {math.log10(v) if self.logarithmic else v: v for v in values if v > 0 or not self.logarithmic}
        digits = next((n for n in range(6, 17) if all(_reads_back(v, n) for v in values)), 17)
        digits = 12 if digits > 6 and all(v % 1 == 0 and abs(v) < 1e12 for v in values) else digits
        return [(self.place(at), f"{v:.{digits}g}") for at, v in spots.items() if self.low <= at <= self.high]


def _reads_back(value: float, digits: int) -> bool:
    return math.isclose(float(f"{value:.{digits}g}"), value, rel_tol=1e-14)


def _round_values(low: float, high: float) -> list[float]:
    unit = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(unit * n for n in (1, 2, 5, 10, 20) if (high - low) / (unit * n) <= 6)
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _text(x: object, y: object, text: object, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" {more}>{escape(str(text))}</text>'


def _svg(width: int, height: int, parts: Sequence[str]) -> str:
    style = 'font-family="sans-serif" font-size="11" fill="#222"'
    return f'<svg role="img" width="{width}" viewBox="0 0 {width} {height}" {style}>{"".join(parts)}</svg>'


def chart(
    series: Sequence[Series],
    x_label: str,
    y_label: str,
    *,
    log_x: bool = False,
    log_y: bool = False,
    same_scale: bool = False,
) -> str:
    """An SVG element. With `same_scale`, a unit is as long on one axis as on the other."""

    def points_of(each: Series) -> list[tuple[float, float]]:
        pairs = ((x, y) for x, y in zip(each.x, each.y) if y is not None and abs(x) + abs(y) < 1e300)
        kept = ((x, y) for x, y in pairs if (x > 0 or not log_x) and (y > 0 or not log_y))
        return [(math.log10(x) if log_x else x, math.log10(y) if log_y else y) for x, y in kept]

    points = [points_of(each) for each in series]
    up = _Axis([y for own in points for _, y in own], _HEIGHT - _BOTTOM, _TOP, log_y)
    left = max([_LEFT, *(24 + 6 * len(label) for _, label in up.ticks())])
    across = _Axis([x for own in points for x, _ in own], left, _WIDTH - _RIGHT, log_x)
    for axis in (across, up) * same_scale:
        axis.widen_to(max(across.scale, up.scale))
    parts = [
        _text((left + _WIDTH) // 2, _HEIGHT - 8, x_label),
        _text(-_HEIGHT // 2, 12, y_label, more='transform="rotate(-90)"'),
    ]
    for place, label in across.ticks():
        parts.append(f'<path d="M{place} {_TOP}V{_HEIGHT - _BOTTOM}" stroke="#e6e6e6"/>')
        parts.append(_text(place, _HEIGHT - _BOTTOM + 16, label))
    for place, label in up.ticks():
        parts.append(f'<path d="M{left} {place}H{_WIDTH - _RIGHT}" stroke="#e6e6e6"/>')
        parts.append(_text(left - 6, place, label, "end", 'dy="4"'))
    legend = _LEFT
    for number, (each, own) in enumerate(zip(series, points)):
        colour = _COLOURS[(number if each.colour is None else each.colour) % len(_COLOURS)]
        parts.append(_drawn(each.style, [(across.place(x), up.place(y)) for x, y in own], colour))
        if each.name:
            key = [(str(legend + x), str(y)) for x, y in _KEYS.get(each.style, _KEYS["line"])]
            parts += [_drawn(each.style, key, colour), _text(legend + 16, 15, each.name, "start")]
            legend += 32 + 6 * len(each.name)
    return _svg(_WIDTH, _HEIGHT, parts)


def _drawn(style: str, places: Sequence[tuple[str, str]], colour: str) -> str:
    if style == "dots" or not places:
        return "".join(
            f'<circle cx="{x}" cy="{y}" r="2.5" fill="{colour}" fill-opacity="0.65"/>' for x, y in places
        )
    path = "".join(f"H{x}V{y}" if style == "steps" else f"L{x} {y}" for x, y in places[1:])
    paint = f'fill="{colour}" fill-opacity="0.18"' if style == "area" else f'fill="none" stroke="{colour}"'
    return f'<path d="M{" ".join(places[0])}{path}" {paint} stroke-width="1.6"/>'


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


def heat_map(
    values: Sequence[Sequence[float]],
    x_label: str,
    y_label: str,
    x_range: tuple[float, float],
    y_range: tuple[float, float],
) -> str:
    """A grid of signed values, with its first row at the bottom. The ranges are those of its first and last cells."""
    side, top, most = 256, 12, max(abs(value) for row in values for value in row) or 1.0
    runs: dict[int, list[str]] = {}
    for y, row in enumerate(reversed(values)):
        x = 0
        for shade, cells in itertools.groupby(
            math.ceil(_SHADES * abs(v) / most) * (1 if v > 0 else -1) for v in row
        ):
            length = len(list(cells))
            runs.setdefault(shade, []).append(f"M{x} {y}h{length}")
            x += length
    across, up = side / len(values[0]), side / len(values)
    parts = [
        f'<g transform="translate({_LEFT} {top + up / 2}) scale({across} {up})" shape-rendering="crispEdges">',
        *(f'<path d="{"".join(path)}" stroke="{_shade(shade)}"/>' for shade, path in runs.items() if shade),
        f'</g><path d="M{_LEFT} {top}h{side}v{side}h-{side}z" fill="none" stroke="#999"/>',
        _text(_LEFT + side // 2, top + side + 32, x_label),
        _text(-top - side // 2, 12, y_label, more='transform="rotate(-90)"'),
    ]
    for end, x_value, y_value in zip((0, 1), x_range, y_range):
        parts.append(_text(_LEFT + side * end, top + side + 15, f"{x_value:.6g}", ("start", "end")[end]))
        parts.append(_text(_LEFT - 5, top + side - (side - 9) * end, f"{y_value:.4g}", "end"))
    for shade in range(-_SHADES, _SHADES + 1):
        x, y = _LEFT + side + 20, top + side // 2 - 7 - 15 * shade
        parts.append(f'<rect x="{x}" y="{y}" width="14" height="15" fill="{_shade(shade)}" stroke="#ddd"/>')
        if shade % (_SHADES // 2) == 0:
            parts.append(_text(x + 20, y + 11, f"{most * shade / _SHADES:+.5g}" if shade else 0, "start"))
    return _svg(_WIDTH - 40, top + side + 40, parts)


def _shade(shade: int) -> str:
    """White for 0, and deeper towards the second colour above it, and towards the first below."""
    channels = bytes.fromhex(_COLOURS[shade > 0][1:])
    return "#" + bytes(round(255 + (channel - 255) * abs(shade) / _SHADES) for channel in channels).hex()
