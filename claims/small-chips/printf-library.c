// Claim: printf pulls in a large library.
// Promise: pulls in code
// Needs: microcontroller
// cassay: --input digit=0..9
//
// On the host, printf is in a shared library, whose bytes are not counted.

#include <stdint.h>
#include <stdio.h>

// A
void with_putchar(uint8_t digit) {
  putchar('0' + digit);
  putchar('\n');
}

// B
void with_printf(uint8_t digit) { printf("%u\n", digit); }
