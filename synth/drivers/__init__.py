"""Drivers search the unit cube. Each is a file of its own name, imported when first used."""
