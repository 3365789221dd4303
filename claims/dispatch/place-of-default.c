// Claim: The place of default matters.
// Promise: matters
// cassay: --input command=0..6

#include <stdint.h>

void start(void), stop(void), faster(void), slower(void), save(void), load(void);
void complain(void);

// A
void default_last(uint8_t command) {
  switch (command) {
  case 0: start(); break;
  case 1: stop(); break;
  case 2: faster(); break;
  case 3: slower(); break;
  case 4: save(); break;
  case 5: load(); break;
  default: complain(); break;
  }
}

// B
void default_first(uint8_t command) {
  switch (command) {
  default: complain(); break;
  case 0: start(); break;
  case 1: stop(); break;
  case 2: faster(); break;
  case 3: slower(); break;
  case 4: save(); break;
  case 5: load(); break;
  }
}
