"""Bytes to cells, cells to tables, and plans to files. It knows no particular kind of problem."""
