// Claim: uint_fast8_t is cheaper still than uint8_t.
// Promise: better

#include <stdint.h>

void emit(uint8_t value);

// A
void with_byte(void) {
  for (uint8_t i = 0; i < 50; i++)
    emit(i);
}

// B
void with_fast(void) {
  for (uint_fast8_t i = 0; i < 50; i++)
    emit(i);
}
