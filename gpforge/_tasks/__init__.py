"""What plugins subclass: tasks, specifications and searches."""
