// Claim: Unrolling by hand wins.
// Promise: faster
// cassay: --length data=n --input n=1..64

#include <stddef.h>
#include <stdint.h>

// A
uint16_t rolled(const uint8_t *data, size_t n) {
  uint16_t sum = 0;
  for (size_t i = 0; i < n; i++)
    sum += data[i];
  return sum;
}

// B
uint16_t unrolled(const uint8_t *data, size_t n) {
  uint16_t sum = 0;
  for (; n >= 4; n -= 4, data += 4) {
    sum += data[0];
    sum += data[1];
    sum += data[2];
    sum += data[3];
  }
  while (n-- > 0)
    sum += *data++;
  return sum;
}
