"""Drivers search the unit cube. Each is one file here, named after it and imported when first used."""
