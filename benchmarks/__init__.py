"""Speed and correctness on public instances. Run ``python -m benchmarks``."""
