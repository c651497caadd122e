"""What the kinds that make quantities of products on machines have in common."""
