// Claim: for (;;) beats while (1).
// Promise: better

#include <stdint.h>

// A
uint8_t while_one(uint8_t x) {
  uint8_t turns = 0;
  while (1) {
    if (x == 0)
      return turns;
    x >>= 1;
    turns++;
  }
}

// B
uint8_t for_ever(uint8_t x) {
  uint8_t turns = 0;
  for (;;) {
    if (x == 0)
      return turns;
    x >>= 1;
    turns++;
  }
}
