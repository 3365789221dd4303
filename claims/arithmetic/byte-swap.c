// Claim: The compiler sees a byte swap.
// Promise: free

#include <stdint.h>

// A
uint32_t by_builtin(uint32_t x) { return __builtin_bswap32(x); }

// B
uint32_t by_shifts(uint32_t x) {
  return x >> 24 | (x >> 8 & 0xff00) | (x & 0xff00) << 8 | x << 24;
}
