// Claim: A local accumulator beats an output parameter.
// Promise: faster
// cassay: --length total=1 --length data=n --input n=1..64 --no-alias

#include <stdint.h>

// A
void in_place(uint16_t *total, const uint16_t *data, uint8_t n) {
  for (uint8_t i = 0; i < n; i++)
    *total += data[i];
}

// B
void in_a_local(uint16_t *total, const uint16_t *data, uint8_t n) {
  uint16_t sum = *total;
  for (uint8_t i = 0; i < n; i++)
    sum += data[i];
  *total = sum;
}
