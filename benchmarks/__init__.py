"""Benchmarks. Run one with `./run python -m benchmarks.NAME --help` in the checkout."""
