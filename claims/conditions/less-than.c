// Claim: < beats <=.
// Promise: better

#include <stdbool.h>

// A
bool at_most(int x) { return x <= 99; }

// B
bool below(int x) { return x < 100; }
