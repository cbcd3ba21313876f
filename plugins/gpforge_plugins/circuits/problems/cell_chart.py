"""Draws the cells of a mapped result as SVG."""

from collections.abc import Mapping
from html import escape

from gpforge.plugin import Figure
from gpforge_plugins.circuits.cells.stored import StoredMapping


def cell_chart(counts: Mapping[str, int], stored: StoredMapping) -> list[Figure]:
    """A bar for the area of each kind of cell."""
    areas = sorted(
        ((stored.outlines[name].area * count, name) for name, count in counts.items()), reverse=True
    )
    if not areas or not areas[0][0]:
        return []
    left, rows = 60 + 7.5 * max(map(len, counts)), []
    for row, (area, name) in enumerate(areas):
        y, length = 20 * row + 16, 260 * area / areas[0][0]
        rows += [
            f'<text x="{left - 6}" y="{y}" text-anchor="end">{counts[name]:,} × {escape(name)}</text>',
            f'<rect x="{left}" y="{y - 11}" width="{length:.1f}" height="14" fill="#2563a8"/>',
            f'<text x="{left + length + 6:.1f}" y="{y}">{round(area, 3):,g}</text>',
        ]
    width, height = round(left + 340), 20 * len(areas) + 8
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-size="12" fill="currentColor">'
    return [Figure("The cells used, and their area", "".join([head, *rows, "</svg>"]))]
