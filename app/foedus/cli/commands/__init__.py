"""One module for each group of commands. `root` imports only the one that is asked for."""
