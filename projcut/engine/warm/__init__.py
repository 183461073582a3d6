"""What one solve leaves for the next, and how that one starts from it."""
