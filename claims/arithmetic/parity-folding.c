// Claim: For parity, folding beats a loop.
// Promise: faster

#include <stdbool.h>
#include <stdint.h>

// A
bool by_loop(uint32_t x) {
  bool odd = false;
  for (; x != 0; x >>= 1)
    odd ^= x & 1;
  return odd;
}

// B
bool by_folding(uint32_t x) {
  x ^= x >> 16;
  x ^= x >> 8;
  x ^= x >> 4;
  x ^= x >> 2;
  x ^= x >> 1;
  return x & 1;
}
