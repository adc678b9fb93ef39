"""What every kernel is built with: compiling, caching, and SIMD vectors."""
