// Claim: A switch beats an if ladder.
// Promise: better
// cassay: --input command=0..6

#include <stdint.h>

void start(void), stop(void), faster(void), slower(void), save(void), load(void);

// A
void with_ladder(uint8_t command) {
  if (command == 0) start();
  else if (command == 1) stop();
  else if (command == 2) faster();
  else if (command == 3) slower();
  else if (command == 4) save();
  else if (command == 5) load();
}

// B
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
