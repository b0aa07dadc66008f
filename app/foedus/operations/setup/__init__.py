"""A federation as a whole: founding it, joining it, and its file."""
