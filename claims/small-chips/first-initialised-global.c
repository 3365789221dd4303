// Claim: The first initialised global costs start-up code: 22 bytes on an AVR.
// Promise: pulls in code
// Needs: avr
//
// Elsewhere the start-up code is your own, and is there whether or not it has work.

#include <stdint.h>

// A
uint8_t computed(uint8_t index) { return 1 << (index & 3); }

// B
static const uint8_t masks[] = {1, 2, 4, 8};

uint8_t from_a_global(uint8_t index) { return masks[index & 3]; }
