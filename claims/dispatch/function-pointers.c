// Claim: An array of function pointers beats a switch.
// Promise: better
// cassay: --input command=0..6

#include <stdint.h>

void start(void), stop(void), faster(void), slower(void), save(void), load(void);

// A
void with_switch(uint8_t command) {
  switch (command) {
  case 0: start(); break;
  case 1: stop(); break;
  case 2: faster(); break;
  case 3: slower(); break;
  case 4: save(); break;
  case 5: load(); break;
  }
}

// B
void with_pointers(uint8_t command) {
  static void (*const handlers[])(void) = {start, stop, faster, slower, save, load};
  if (command < 6)
    handlers[command]();
}
