"""What a formula may know when it scores going from the current city, y1, to an unvisited one, y2.

The `_g` terminals are over the distances from that city to the unvisited cities other than itself.
"""

import re

THESIS = (
    "d_y1_y2",
    "min_g_y1",
    "min_g_y2",
    "max_g_y1",
    "max_g_y2",
    "sum_g_y1",
    "sum_g_y2",
    "prod_g_y1",
    "prod_g_y2",
    "length",
)
ALL = (*THESIS, "d_start_y1", "d_start_y2", "mean_g_y1", "mean_g_y2", "left")
D, MIN_1, MIN_2, MAX_1, MAX_2, SUM_1, SUM_2, PROD_1, PROD_2, LENGTH, HOME_1, HOME_2, MEAN_1, MEAN_2, LEFT = (
    range(len(ALL))
)
OF_THE_NEXT = sum(1 << terminal for terminal in (D, MIN_2, MAX_2, SUM_2, PROD_2, HOME_2, MEAN_2))
LARGEST_LOGARITHM = 340.0
"""Products are held between the exponentials of plus and minus this, so that two can be multiplied."""

ALIASES = {"d": "d_y1_y2", "mean_distance(next)": "mean_g_y2"}
ALIASES |= {f"distance(start,{gap}next)": "d_start_y2" for gap in ("", " ")}
ALIASES |= {re.sub(r"y(\d)", r"y_\1", name): name for name in ALL}
ALIASES |= {re.sub(r"_g_(y_?\d)", r"_g(\1)", alias): name for alias, name in list(ALIASES.items())}
ALIASES |= {re.sub(r"_g_(y\d)", r"_g(\1)", name): name for name in ALL}
