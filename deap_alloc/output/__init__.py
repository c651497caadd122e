"""A result on the terminal, as plots, as a page and as files. It knows no particular kind of problem."""
