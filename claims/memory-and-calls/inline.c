// Claim: inline beats a call.
// Promise: better
// cassay: --length data=n --input n=1..64

#include <stdint.h>

// A
static uint8_t least(uint8_t a, uint8_t b) { return a < b ? a : b; }

uint16_t with_function(const uint8_t *data, uint8_t n) {
  uint16_t sum = 0;
  for (uint8_t i = 0; i < n; i++)
    sum += least(data[i], 100);
  return sum;
}

// B
static inline uint8_t inline_least(uint8_t a, uint8_t b) {
  return a < b ? a : b;
}

uint16_t with_inline(const uint8_t *data, uint8_t n) {
  uint16_t sum = 0;
  for (uint8_t i = 0; i < n; i++)
    sum += inline_least(data[i], 100);
  return sum;
}
