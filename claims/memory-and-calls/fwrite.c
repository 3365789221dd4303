// Claim: fwrite beats printf for constant text.
// Promise: better

#include <stdio.h>

// A
void with_printf(void) { printf("Ready> "); }

// B
void with_fwrite(void) { fwrite("Ready> ", 1, 7, stdout); }
