// Claim: Shorter code is faster.
// Promise: faster

#include <stdint.h>

// A
uint8_t longer(uint8_t x) {
  x = x >> 4 | x << 4;
  x = (x >> 2 & 0x33) | (x & 0x33) << 2;
  x = (x >> 1 & 0x55) | (x & 0x55) << 1;
  return x;
}

// B
uint8_t shorter(uint8_t x) {
  uint8_t reversed = 0;
  for (uint8_t i = 0; i < 8; i++, x >>= 1)
    reversed = reversed << 1 | (x & 1);
  return reversed;
}
