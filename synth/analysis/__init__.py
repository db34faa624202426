"""Work made of many runs or solutions."""
