// Claim: A chain of ok = ok && ... beats nested ifs.
// Promise: better

#include <stdbool.h>

bool open_port(void);
bool send_header(void);
bool send_body(void);

// A
bool nested(void) {
  if (open_port()) {
    if (send_header()) {
      if (send_body())
        return true;
    }
  }
  return false;
}

// B
bool chained(void) {
  bool ok = open_port();
  ok = ok && send_header();
  ok = ok && send_body();
  return ok;
}
