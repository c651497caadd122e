"""What the Lagrangian relaxation proves of every plan."""
