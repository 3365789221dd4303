// Claim: Fibonacci without a third variable is faster.
// Promise: faster
// cassay: --input n=0..47

#include <stdint.h>

// A
uint32_t three_variables(uint8_t n) {
  uint32_t a = 0, b = 1;
  while (n-- > 0) {
    uint32_t next = a + b;
    a = b;
    b = next;
  }
  return a;
}

// B
uint32_t two_variables(uint8_t n) {
  uint32_t a = 0, b = 1;
  while (n-- > 0) {
    b += a;
    a = b - a;
  }
  return a;
}
