"""The error of an approximate circuit: its bounds, the rows that it is measured on, and its proof."""
