from helpers import cli, in_an_empty_folder

__all__ = ["cli", "in_an_empty_folder"]
