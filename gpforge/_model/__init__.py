"""The Program, which every other part exchanges."""
