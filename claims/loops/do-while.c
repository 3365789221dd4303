// Claim: do ... while (--n) is the smallest loop.
// Promise: smaller
// cassay: --input n=1..32
//
// It needs a count of 1 or more. With 0 it takes 256 turns.

#include <stdint.h>

void step(void);

// A
void count_up(uint8_t n) {
  for (uint8_t i = 0; i < n; i++)
    step();
}

// B
void do_while(uint8_t n) {
  do
    step();
  while (--n);
}
