// Claim: fputs beats printf for constant text.
// Promise: better

#include <stdio.h>

// A
void with_printf(void) { printf("Ready> "); }

// B
void with_fputs(void) { fputs("Ready> ", stdout); }
