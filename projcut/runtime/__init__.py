"""What one solve runs on: its deadline, counters, log, workers and compiled kernels."""
