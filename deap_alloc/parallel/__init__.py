"""What stands behind `toolbox.map`: threads, SCOOP, or a map of the user's."""
