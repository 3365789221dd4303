// Claim: flag != true equals flag == false, for a bool.
// Promise: same

#include <stdbool.h>

// A
bool is_false(bool flag) { return flag == false; }

// B
bool is_not_true(bool flag) { return flag != true; }
