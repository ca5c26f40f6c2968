"""Arrays, compilation and SIMD lanes: what every kernel is made of."""
