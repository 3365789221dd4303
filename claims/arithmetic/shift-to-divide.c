// Claim: A shift beats dividing an unsigned value by a power of two.
// Promise: better

// A
unsigned divide(unsigned x) { return x / 4; }

// B
unsigned shift(unsigned x) { return x >> 2; }
