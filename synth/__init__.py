"""Studies, drivers and results."""
