// Claim: Counting down beats counting up.
// Promise: better
// cassay: --input n=1..32

#include <stdint.h>

void step(void);

// A
void count_up(uint8_t n) {
  for (uint8_t i = 0; i < n; i++)
    step();
}

// B
void count_down(uint8_t n) {
  for (uint8_t i = n; i > 0; i--)
    step();
}
