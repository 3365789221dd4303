// Claim: A bound that is read from memory should leave the loop test.
// Promise: faster
// cassay: --length count=1 --input count=1..64 --no-alias

#include <stdint.h>

// A
void read_each_turn(uint8_t data[64], const uint8_t *count) {
  for (uint8_t i = 0; i < *count; i++)
    data[i] += 1;
}

// B
void read_once(uint8_t data[64], const uint8_t *count) {
  uint8_t n = *count;
  for (uint8_t i = 0; i < n; i++)
    data[i] += 1;
}
