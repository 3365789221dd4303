// Claim: restrict helps.
// Promise: better
// cassay: --length total=1 --length data=n --input n=1..64 --no-alias

#include <stdint.h>

// A
void plain(uint16_t *total, const uint16_t *data, uint8_t n) {
  for (uint8_t i = 0; i < n; i++)
    *total += data[i];
}

// B
void restricted(uint16_t *restrict total, const uint16_t *restrict data, uint8_t n) {
  for (uint8_t i = 0; i < n; i++)
    *total += data[i];
}
