// Claim: An accessor costs a call.
// Promise: better

#include <stdbool.h>
#include <stdint.h>

struct motor {
  uint8_t speed, limit;
};

// A
static uint8_t speed_of(const struct motor *motor) {
  return motor->speed;
}
static uint8_t limit_of(const struct motor *motor) {
  return motor->limit;
}

bool through_accessors(const struct motor *motor) {
  return speed_of(motor) > limit_of(motor);
}

// B
bool directly(const struct motor *motor) {
  return motor->speed > motor->limit;
}
