// Claim: ++n == 10 equals two statements.
// Promise: free

#include <stdint.h>

extern uint8_t ticks;

// A
void two_statements(void) {
  ticks++;
  if (ticks == 10)
    ticks = 0;
}

// B
void one_expression(void) {
  if (++ticks == 10)
    ticks = 0;
}
