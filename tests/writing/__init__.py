"""Random problems, written out in the layouts that the manual describes.

A layout is a function from a `Draw` to a `Written`. Each module lists its own in `LAYOUTS`.
"""
