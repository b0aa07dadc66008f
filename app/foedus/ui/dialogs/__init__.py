"""A dialog for each thing that someone can do."""
