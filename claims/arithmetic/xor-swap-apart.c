// Claim: The XOR swap beats a temporary, where the two are never one.
// Promise: better

// A
void with_temporary(unsigned *restrict a, unsigned *restrict b) {
  unsigned kept = *a;
  *a = *b;
  *b = kept;
}

// B
void with_xor(unsigned *restrict a, unsigned *restrict b) {
  *a ^= *b;
  *b ^= *a;
  *a ^= *b;
}
