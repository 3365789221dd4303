// Claim: __builtin_expect helps.
// Promise: faster
// cassay: --length data=n --input n=1..64

#include <stdint.h>

void report(uint8_t index);

// A
uint16_t plain(const uint8_t *data, uint8_t n) {
  uint16_t sum = 0;
  for (uint8_t i = 0; i < n; i++) {
    if (data[i] > 250)
      report(i);
    else
      sum += data[i];
  }
  return sum;
}

// B
uint16_t hinted(const uint8_t *data, uint8_t n) {
  uint16_t sum = 0;
  for (uint8_t i = 0; i < n; i++) {
    if (__builtin_expect(data[i] > 250, 0))
      report(i);
    else
      sum += data[i];
  }
  return sum;
}
