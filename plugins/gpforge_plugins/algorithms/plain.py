"""What `--preset thesis` means for every problem: one population, and nothing added."""

PLAIN = {"islands": 1, "drift": False, "restart": 0, "migrate": 0, "polish": 0}
