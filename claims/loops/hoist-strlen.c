// Claim: strlen should leave the loop test.
// Promise: faster
// cassay: --input 'text="OK","Hello, World","The Quick Brown Fox Jumps Over The Lazy Dog"'

#include <stddef.h>
#include <string.h>

// A
void measure_each_turn(char *text) {
  for (size_t i = 0; i < strlen(text); i++)
    text[i] |= 0x20;
}

// B
void measure_once(char *text) {
  size_t length = strlen(text);
  for (size_t i = 0; i < length; i++)
    text[i] |= 0x20;
}
