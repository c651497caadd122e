"""The search for any shop that is not classic: with a choice of machines, another objective, or further rules."""
