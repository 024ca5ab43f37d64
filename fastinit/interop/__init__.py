"""Handing populations to other optimizers."""
