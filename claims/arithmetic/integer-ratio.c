// Claim: An integer ratio beats a float slope.
// Promise: better

#include <stdint.h>

// A
uint8_t with_float(uint8_t x) { return x * 0.75f; }

// B
uint8_t with_ratio(uint8_t x) { return x * 3u / 4u; }
