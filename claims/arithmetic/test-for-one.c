// Claim: A test for a divisor of 1 pays, where half of them are.
// Promise: faster
// cassay: --input divisor=1:50,2..100:50

// A
unsigned always(unsigned x, unsigned divisor) { return x / divisor; }

// B
unsigned guarded(unsigned x, unsigned divisor) {
  return divisor == 1 ? x : x / divisor;
}
