import { expect, test } from 'vitest';
import { findTarget, targetInFlags, TARGETS } from './targets.js';

// No flag of gcc's names MIPS apart from its compiler.
test.each(TARGETS.filter(({ name }) => name !== 'host' && name !== 'mips32'))(
  'the flags of $name lead back to it',
  ({ name, compilers }) => {
    expect(targetInFlags(compilers[0].flags)).toBe(name);
  },
);

test('the last flag decides, and flags for the host name no target', () => {
  expect(targetInFlags(['-mcpu=cortex-m3', '-Os', '-mcpu=cortex-m4', '-mfloat-abi=softfp'])).toBe('cortex-m4f');
  expect(targetInFlags(['-march=native', '-O2'])).toBeUndefined();
});

// The cores are those of the makers' datasheets.
test.each([
  ['STM32F103C8T6', 'cortex-m3'],
  ['stm32f030', 'cortex-m0'],
  ['stm32g071rb', 'cortex-m0plus'],
  ['stm32wle5', 'cortex-m4'],
  ['stm32wb55', 'cortex-m4f'],
  ['stm32wba52', 'cortex-m33f'],
  ['nRF52840', 'cortex-m4f'],
  ['nrf52810', 'cortex-m4'],
  ['ATSAMD21G18A', 'cortex-m0plus'],
  ['samd51', 'cortex-m4f'],
  ['rp2040', 'cortex-m0plus'],
  ['Cortex-M0+', 'cortex-m0plus'],
  ['RP2350', 'cortex-m33f'],
  ['CH32V003F4P6', 'rv32ec'],
  ['ESP32-C3', 'rv32imc'],
  ['pic32', 'mips32'],
  ['Uno', 'atmega328p'],
  ['mega', 'atmega2560'],
])('%s is a %s', (part, target) => {
  expect(findTarget(part).name).toBe(target);
});

test('an Xtensa part is not taken for its RISC-V siblings', () => {
  expect(() => findTarget('esp32-s3')).toThrow(/Xtensa/);
});
