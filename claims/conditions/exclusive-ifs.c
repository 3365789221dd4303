// Claim: Two ifs that exclude each other equal if and else if.
// Promise: free
// cassay: --input command=0..3

#include <stdint.h>

void start(void);
void stop(void);

// A
void with_else(uint8_t command) {
  if (command == 1)
    start();
  else if (command == 2)
    stop();
}

// B
void two_ifs(uint8_t command) {
  if (command == 1)
    start();
  if (command == 2)
    stop();
}
