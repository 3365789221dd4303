// Claim: One loop beats three.
// Promise: better
// cassay: --length a=n --length b=n --length c=n --input n=1..64

#include <stdint.h>

// A
void three_loops(uint8_t *restrict a, uint8_t *restrict b, uint8_t *restrict c, uint8_t n) {
  for (uint8_t i = 0; i < n; i++)
    a[i] += 1;
  for (uint8_t i = 0; i < n; i++)
    b[i] += 2;
  for (uint8_t i = 0; i < n; i++)
    c[i] += 3;
}

// B
void one_loop(uint8_t *restrict a, uint8_t *restrict b, uint8_t *restrict c, uint8_t n) {
  for (uint8_t i = 0; i < n; i++) {
    a[i] += 1;
    b[i] += 2;
    c[i] += 3;
  }
}
