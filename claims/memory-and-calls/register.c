// Claim: register helps.
// Promise: better
// cassay: --length data=n --input n=1..64

#include <stdint.h>

// A
uint16_t plain(const uint8_t *data, uint8_t n) {
  uint16_t sum = 0;
  for (uint8_t i = 0; i < n; i++)
    sum += data[i];
  return sum;
}

// B
uint16_t with_register(const uint8_t *data, uint8_t n) {
  register uint16_t sum = 0;
  for (register uint8_t i = 0; i < n; i++)
    sum += data[i];
  return sum;
}
