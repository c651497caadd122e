"""Tables with periods."""
