// The same chain of dependent operations, spelled with other instructions and constants.
#include <stdint.h>

uint64_t a(uint64_t x) {
  for (int i = 0; i < 100; i++) x = (x ^ x >> 29) * 0x9e3779b97f4a7c15u;
  return x;
}
uint64_t b(uint64_t x) {
  for (int i = 0; i < 100; i++) x = (x + (x >> 31)) * 0xbf58476d1ce4e5b9u;
  return x;
}
