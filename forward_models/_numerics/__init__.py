"""Tuned numerics that know no physics: SIMD lanes, the non-uniform FFT, threads and compiling."""
