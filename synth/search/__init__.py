"""What a search is after, and how its points are scored."""
