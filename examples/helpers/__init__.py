"""What several examples share: data, heuristics, file readers and output."""
