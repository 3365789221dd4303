// A small firmware for the ATmega328P, with one line that costs more than all the others.
#include <avr/interrupt.h>
#include <avr/io.h>

static volatile uint16_t samples[16];
static uint8_t next;

ISR(ADC_vect) { samples[next++ % 16] = ADC; }

__attribute__((noinline)) static uint8_t scale(uint16_t raw) { return raw * 0.249; }

int main(void) {
  sei();
  for (;;) OCR0A = scale(samples[0]);
}
