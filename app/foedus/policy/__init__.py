"""Cedar in; program, sentences and explanations out. No I/O."""
