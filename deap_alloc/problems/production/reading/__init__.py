"""What the tables of products and machines mean, whichever kind of problem they hold."""
