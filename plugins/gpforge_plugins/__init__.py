"""The built-in plugins. They are reached through the hooks; nothing in here is public API."""
