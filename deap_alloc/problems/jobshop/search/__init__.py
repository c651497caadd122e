"""The default mode: tabu search with path relinking."""
