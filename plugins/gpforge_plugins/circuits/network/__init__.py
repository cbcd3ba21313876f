"""Boolean functions and networks, shared by the circuit problems, readers, searches and exporters."""
