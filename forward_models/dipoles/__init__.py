"""Thin parallel dipoles, coupled by their mutual impedances."""
