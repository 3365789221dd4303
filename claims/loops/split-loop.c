// Claim: Splitting a loop can win.
// Promise: faster
// cassay: --length out=64 --length in=64 --length flags=64
//
// Alone, the second statement can be vectorised.

#include <stdint.h>

// A
void together(uint8_t *restrict out, const uint8_t *restrict in, uint8_t *restrict flags) {
  uint8_t total = 0;
  for (unsigned i = 0; i < 64; i++) {
    out[i] = total += in[i];
    flags[i] ^= 0x80;
  }
}

// B
void apart(uint8_t *restrict out, const uint8_t *restrict in, uint8_t *restrict flags) {
  uint8_t total = 0;
  for (unsigned i = 0; i < 64; i++)
    out[i] = total += in[i];
  for (unsigned i = 0; i < 64; i++)
    flags[i] ^= 0x80;
}
