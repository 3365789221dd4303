// Claim: For parity, a constant that holds the answers for a nibble beats folding.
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
bool by_constant(uint32_t x) {
  x ^= x >> 16;
  x ^= x >> 8;
  x ^= x >> 4;
  return (0x6996u >> (x & 15)) & 1;
}
