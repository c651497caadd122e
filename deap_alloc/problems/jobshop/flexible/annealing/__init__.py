"""The local searches that anneal: one for each way in which a move can be timed quickly."""
