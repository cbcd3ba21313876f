"""Standard cells and LUTs: Liberty libraries, netlists mapped to them, and their timing."""
