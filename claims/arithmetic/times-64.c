// Claim: x * 64 is cheaper than x * 65.
// Promise: better
// Compare: times-64.c -f times --flag-set=-DFACTOR=65u --flag-set=-DFACTOR=64u --tolerance 65535
//
// The two are meant to give different results, so any result is tolerated.

#include <stdint.h>

#ifndef FACTOR
#define FACTOR 65u
#endif

uint16_t times(uint16_t x) { return x * FACTOR; }
