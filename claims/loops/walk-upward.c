// Claim: Walking memory upward beats walking it downward.
// Promise: faster
// cassay: --length data=n --input n=1..64

#include <stddef.h>
#include <stdint.h>

// A
uint16_t downward(const uint8_t *data, size_t n) {
  uint16_t sum = 0;
  for (size_t i = n; i > 0; i--)
    sum += data[i - 1];
  return sum;
}

// B
uint16_t upward(const uint8_t *data, size_t n) {
  uint16_t sum = 0;
  for (size_t i = 0; i < n; i++)
    sum += data[i];
  return sum;
}
