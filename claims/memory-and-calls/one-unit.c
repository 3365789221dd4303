// Claim: One translation unit beats several.
// Promise: better
// Compare: one-unit.c one-unit.whole.c -f total --with one-unit.least.c
// cassay: --length data=n --input n=1..64

#include <stdint.h>

uint8_t least(uint8_t a, uint8_t b);

uint16_t total(const uint8_t *data, uint8_t n) {
  uint16_t sum = 0;
  for (uint8_t i = 0; i < n; i++)
    sum += least(data[i], 100);
  return sum;
}
