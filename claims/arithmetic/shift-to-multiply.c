// Claim: A shift beats multiplying by a power of two.
// Promise: better

// A
unsigned multiply(unsigned x) { return x * 8; }

// B
unsigned shift(unsigned x) { return x << 3; }
