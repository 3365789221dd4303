// Claim: A precomputed table beats filling it at start-up.
// Promise: smaller
// Compare: precomputed-table.c precomputed-table.ready.c --api --init set_up
// cassay: --input x=0..15

#include <stdint.h>

static uint8_t squares[16];

void set_up(void) {
  for (uint8_t i = 0; i < 16; i++)
    squares[i] = i * i;
}

uint8_t square(uint8_t x) { return squares[x]; }
