// Claim: The swap by adding and subtracting beats a temporary, where the two are never one.
// Promise: better

// A
void with_temporary(unsigned *restrict a, unsigned *restrict b) {
  unsigned kept = *a;
  *a = *b;
  *b = kept;
}

// B
void with_sums(unsigned *restrict a, unsigned *restrict b) {
  *a += *b;
  *b = *a - *b;
  *a -= *b;
}
