"""The hooks, the records that they return, and the loading of plugins."""
