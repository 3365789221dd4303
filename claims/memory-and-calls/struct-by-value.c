// Claim: A small struct is best passed by value.
// Promise: better

#include <stdint.h>

struct point {
  uint16_t x, y;
};

// A
__attribute__((noinline)) uint16_t sum_behind(const struct point *point) {
  return point->x + point->y;
}

uint16_t by_pointer(uint16_t x, uint16_t y) {
  struct point point = {x, y};
  return sum_behind(&point) / 2;
}

// B
__attribute__((noinline)) uint16_t sum_of(struct point point) {
  return point.x + point.y;
}

uint16_t by_value(uint16_t x, uint16_t y) {
  struct point point = {x, y};
  return sum_of(point) / 2;
}
