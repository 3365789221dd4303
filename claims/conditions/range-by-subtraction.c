// Claim: A range test by subtraction beats two comparisons.
// Promise: better

#include <stdbool.h>
#include <stdint.h>

// A
bool compare_twice(uint8_t c) { return c >= '0' && c <= '9'; }

// B
bool subtract(uint8_t c) { return (uint8_t)(c - '0') <= 9; }
