// Claim: >= is safer than ==, at no cost.
// Promise: free
// cassay: --input i=0..9

#include <stdint.h>

// A
uint8_t wrap_at(uint8_t i) { return i == 9 ? 0 : i + 1; }

// B
uint8_t wrap_from(uint8_t i) { return i >= 9 ? 0 : i + 1; }
