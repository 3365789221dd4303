// Claim: The first zeroed global costs start-up code: 16 bytes on an AVR.
// Promise: pulls in code
// Needs: avr
//
// Elsewhere the start-up code is your own, and is there whether or not it has work.

#include <stdint.h>

// A
uint8_t on_the_stack(uint8_t a, uint8_t b, uint8_t index) {
  uint8_t choices[2];
  choices[0] = a;
  choices[1] = b;
  return choices[index & 1];
}

// B
uint8_t in_a_global(uint8_t a, uint8_t b, uint8_t index) {
  static uint8_t choices[2];
  choices[0] = a;
  choices[1] = b;
  return choices[index & 1];
}
