// Claim: Keeping the result of a chain of getters helps.
// Promise: better

#include <stdint.h>

struct motor {
  uint8_t speed, limit;
};
struct axle {
  struct motor *motor;
};
struct car {
  struct axle *axle;
};

static struct axle *axle_of(struct car *car) { return car->axle; }
static struct motor *motor_of(struct axle *axle) { return axle->motor; }

// A
void chain_each_time(struct car *car, uint8_t speed) {
  motor_of(axle_of(car))->speed = speed;
  motor_of(axle_of(car))->limit = speed + 10;
}

// B
void chain_once(struct car *car, uint8_t speed) {
  struct motor *motor = motor_of(axle_of(car));
  motor->speed = speed;
  motor->limit = speed + 10;
}
