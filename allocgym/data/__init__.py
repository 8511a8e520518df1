"""Users' tables and logs into problems: `orders`, `trucks` and `edges` each hold an importer."""
