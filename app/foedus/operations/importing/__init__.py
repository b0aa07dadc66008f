"""A staff list, from its columns to the batches that enroll it."""
