// Claim: A shift beats dividing a signed value by a power of two.
// Promise: better

// A
int divide(int x) { return x / 4; }

// B
int shift(int x) { return x >> 2; }
