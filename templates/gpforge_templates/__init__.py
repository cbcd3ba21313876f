"""The Jinja2 templates of the built-in exporters and drivers."""
