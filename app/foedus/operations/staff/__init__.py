"""What managers do for their organization's people and resources."""
