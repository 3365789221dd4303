// Claim: Pointers beat indices.
// Promise: better
// cassay: --length data=n --input n=1..64

#include <stddef.h>
#include <stdint.h>

// A
uint16_t by_index(const uint8_t *data, size_t n) {
  uint16_t sum = 0;
  for (size_t i = 0; i < n; i++)
    sum += data[i];
  return sum;
}

// B
uint16_t by_pointer(const uint8_t *data, size_t n) {
  uint16_t sum = 0;
  for (const uint8_t *end = data + n; data < end; data++)
    sum += *data;
  return sum;
}
