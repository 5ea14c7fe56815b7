"""Run a function written for one house on many at once, a house to each lane of a vector register.

numba alone compiles a thermostat to code that takes one house at a time: LLVM will not vectorise a
loop with so many branches. So `walker` follows the function's own source, takes both sides of each
branch, and keeps each result only in the lanes that took that side. `maths` writes the arithmetic,
and `memory` the loads and stores. numba then compiles, caches and calls what they wrote.

Nothing is reordered or fused, so every result is CPython's, bit for bit. But integers must stay
below 2**53 (2**63 if they never meet a float), and arithmetic raises nothing: it gives inf or NaN.
"""
