"""What a report can be turned into besides text."""
