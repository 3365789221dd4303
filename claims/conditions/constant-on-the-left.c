// Claim: The constant on the left costs nothing.
// Promise: free

#include <stdbool.h>

// A
bool variable_first(int x) { return x == 42; }

// B
bool constant_first(int x) { return 42 == x; }
