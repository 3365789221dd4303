// Claim: Floating point pulls in a large library.
// Promise: pulls in code

#include <stdint.h>

// A
uint16_t with_integers(uint8_t x) { return x + x / 2; }

// B
uint16_t with_float(uint8_t x) { return x * 1.5f; }
