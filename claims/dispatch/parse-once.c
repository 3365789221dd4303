// Claim: Parsing the argument once, needed or not, is smaller.
// Promise: smaller

#include <stdint.h>

void set_speed(uint8_t value), set_limit(uint8_t value), set_delay(uint8_t value), stop(void);

static uint8_t number_at(const uint8_t *text) {
  return 10 * (text[0] - '0') + (text[1] - '0');
}

// A
void where_needed(const uint8_t line[3]) {
  switch (line[0]) {
  case 'S': set_speed(number_at(line + 1)); break;
  case 'L': set_limit(number_at(line + 1)); break;
  case 'D': set_delay(number_at(line + 1)); break;
  case 'X': stop(); break;
  }
}

// B
void once(const uint8_t line[3]) {
  uint8_t number = number_at(line + 1);
  switch (line[0]) {
  case 'S': set_speed(number); break;
  case 'L': set_limit(number); break;
  case 'D': set_delay(number); break;
  case 'X': stop(); break;
  }
}
