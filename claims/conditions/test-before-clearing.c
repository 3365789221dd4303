// Claim: if (x) x = 0 beats x = 0.
// Promise: better
// cassay: --input pending=0,1

#include <stdint.h>

extern uint8_t pending;

// A
void clear(void) { pending = 0; }

// B
void clear_if_set(void) {
  if (pending)
    pending = 0;
}
