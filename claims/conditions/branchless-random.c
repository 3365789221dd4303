// Claim: Branchless code wins on random data.
// Promise: faster
// cassay: --length data=n --input n=1..64

#include <stdint.h>

// A
uint16_t with_branch(const uint8_t *data, uint8_t n) {
  uint16_t sum = 0;
  for (uint8_t i = 0; i < n; i++) {
    if (data[i] >= 128)
      sum += data[i];
  }
  return sum;
}

// B
uint16_t with_mask(const uint8_t *data, uint8_t n) {
  uint16_t sum = 0;
  for (uint8_t i = 0; i < n; i++)
    sum += data[i] & -(data[i] >> 7);
  return sum;
}
