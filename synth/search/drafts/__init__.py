"""Drafts: layouts searched on the array factor alone, in steps far cheaper than a true score.

A draft only proposes a point. Every number that a run reports comes from the study's own model.
"""
