// Claim: For parity, the popcnt instruction beats the builtin.
// Promise: better
// Needs: x86

#include <stdbool.h>
#include <stdint.h>

// A
bool by_builtin(uint32_t x) { return __builtin_parity(x); }

// B
__attribute__((target("popcnt"))) bool by_popcnt(uint32_t x) {
  return __builtin_popcount(x) & 1;
}
