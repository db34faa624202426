"""One run: its course, its workers and its result."""
