"""What each role can do: the Python API under the console and the command."""
