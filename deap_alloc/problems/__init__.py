"""A folder for each kind of problem, and the registry that lists them."""
