"""Measure this machine: the kernels beside other libraries, and the latency of the whole pipeline."""
