// Claim: The XOR swap beats a temporary.
// Promise: better

// A
void with_temporary(unsigned *a, unsigned *b) {
  unsigned kept = *a;
  *a = *b;
  *b = kept;
}

// B
void with_xor(unsigned *a, unsigned *b) {
  *a ^= *b;
  *b ^= *a;
  *a ^= *b;
}
