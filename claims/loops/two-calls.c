// Claim: Two calls in a row beat a loop.
// Promise: better

#include <stdint.h>

void step(void);

// A
void in_a_loop(void) {
  for (uint8_t i = 0; i < 2; i++)
    step();
}

// B
void in_a_row(void) {
  step();
  step();
}
