"""What no schedule of a flexible shop can beat: relaxations, and a search tree."""
