"""The rows of ``bench kernels``: the same work done by eegwatch and by another library."""
