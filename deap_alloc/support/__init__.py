"""Compiling, seeds, safe writes and wording. Nothing here knows of optimisation."""
