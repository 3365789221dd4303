// Claim: A pin macro full of pointer arithmetic is one instruction at -Os, and a dozen at -O0.
// Promise: smaller
// Compare: pin-macro.c -f led_on --flag-set=-O0 --flag-set=-Os

#include <stdint.h>

#ifdef __AVR__
#define PORTS ((volatile uint8_t *)0x23)
#else
#define PORTS ((volatile uint8_t *)0x40020000)
#endif

#define LED 5
#define PIN_HIGH(pin) (*(PORTS + 3 * ((pin) / 8) + 2) |= 1 << ((pin) % 8))

void led_on(void) { PIN_HIGH(LED); }
