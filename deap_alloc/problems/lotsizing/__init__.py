"""Capacitated lot sizing: what to make, on which machine and in which period, with stock between the periods."""
