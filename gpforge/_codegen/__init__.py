"""Programs as text: names, escaping, listings, formulas and templates."""
