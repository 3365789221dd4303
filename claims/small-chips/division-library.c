// Claim: Division pulls in a large library.
// Promise: pulls in code
// cassay: --input bits=0..31

#include <stdint.h>

__attribute__((noinline)) uint32_t divisor_for(uint8_t bits) {
  return (uint32_t)1 << bits;
}

// A
uint32_t with_shift(uint32_t x, uint8_t bits) { return x >> bits; }

// B
uint32_t with_division(uint32_t x, uint8_t bits) {
  return x / divisor_for(bits);
}
