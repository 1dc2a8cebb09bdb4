"""Generate the SIMD code of `method="lanes"`. A lane here is one element of a vector register."""
