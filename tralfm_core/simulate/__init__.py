"""A simulated city: the sample data, and files of any size for benchmarks."""

from tralfm_core.simulate.files import write_passages, write_sample, write_taxi_trips

__all__ = ["write_passages", "write_sample", "write_taxi_trips"]
