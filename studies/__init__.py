"""A runnable script for each study, what some of them share, and the papers' reproductions."""
