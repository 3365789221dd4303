// Claim: Storing 0 beats negating.
// Promise: better

#include <stdint.h>

extern uint8_t is_busy, finished;

// A
void by_negating(void) {
  if (is_busy) {
    is_busy = !is_busy;
    finished++;
  }
}

// B
void by_storing(void) {
  if (is_busy) {
    is_busy = 0;
    finished++;
  }
}
