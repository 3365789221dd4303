// Claim: An 8-bit counter is cheaper than int.
// Promise: better

#include <stdint.h>

void emit(uint8_t value);

// A
void with_int(void) {
  for (int i = 0; i < 50; i++)
    emit(i);
}

// B
void with_byte(void) {
  for (uint8_t i = 0; i < 50; i++)
    emit(i);
}
