// Claim: For parity, a multiply beats folding.
// Promise: faster

#include <stdbool.h>
#include <stdint.h>

// A
bool by_folding(uint32_t x) {
  x ^= x >> 16;
  x ^= x >> 8;
  x ^= x >> 4;
  x ^= x >> 2;
  x ^= x >> 1;
  return x & 1;
}

// B
bool by_multiplying(uint32_t x) {
  x ^= x >> 1;
  x ^= x >> 2;
  return ((x & 0x11111111) * 0x11111111 >> 28) & 1;
}
