// Claim: x < 3 can stand for x == 1 || x == 2.
// Promise: same

#include <stdbool.h>

// A
bool is_one_or_two(unsigned x) { return x == 1 || x == 2; }

// B
bool is_below_three(unsigned x) { return x < 3; }
