// Claim: Tail recursion is free.
// Promise: free
// cassay: --input a=0..1000 --input b=0..1000

// A
unsigned with_loop(unsigned a, unsigned b) {
  while (b != 0) {
    unsigned rest = a % b;
    a = b;
    b = rest;
  }
  return a;
}

// B
unsigned recursive(unsigned a, unsigned b) {
  return b == 0 ? a : recursive(b, a % b);
}
