"""The compiled kernels. Every file here counts towards the key of the compiled cache."""
