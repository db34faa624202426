"""Arrays of any conducting element, from a few current shapes each, at the speed of a search."""
