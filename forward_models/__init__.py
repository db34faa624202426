"""Physics: geometry in, fields out."""
