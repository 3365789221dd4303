// Claim: flag != true equals flag == false, for an int.
// Promise: same

#include <stdbool.h>

// A
bool is_false(int flag) { return flag == false; }

// B
bool is_not_true(int flag) { return flag != true; }
