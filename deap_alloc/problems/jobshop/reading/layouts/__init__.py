"""From blocks of cells to figures: each way of laying out a shop."""
