"""From options to a running search: the plan, the islands, threads and clusters."""
