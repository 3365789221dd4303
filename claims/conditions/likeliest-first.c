// Claim: The likeliest operand of || belongs first.
// Promise: faster
// cassay: --length data=n --input n=1..64

#include <stdint.h>

// A
uint8_t rare_first(const uint8_t *data, uint8_t n) {
  uint8_t count = 0;
  for (uint8_t i = 0; i < n; i++) {
    if (data[i] == 3 || data[i] > 20)
      count++;
  }
  return count;
}

// B
uint8_t likely_first(const uint8_t *data, uint8_t n) {
  uint8_t count = 0;
  for (uint8_t i = 0; i < n; i++) {
    if (data[i] > 20 || data[i] == 3)
      count++;
  }
  return count;
}
