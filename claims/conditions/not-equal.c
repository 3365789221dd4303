// Claim: != beats ==.
// Promise: better

#include <stdint.h>

void found(void);

// A
void if_equal(uint8_t x, uint8_t key) {
  if (x == key)
    found();
}

// B
void unless_different(uint8_t x, uint8_t key) {
  if (x != key)
    return;
  found();
}
