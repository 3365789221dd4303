/* What people call their chips and boards, and the target that each one is. The first row that matches decides. */

/** A pattern for the whole name, in lower case and without dashes, and the name of a target. */
type PartRow = [pattern: string, target: string];

const FAMILIES: PartRow[] = [
  // ST, and the makers that follow its numbering
  ['stm32f0.*', 'cortex-m0'],
  ['stm32(c0|g0|l0|u0|wb0|wl3).*', 'cortex-m0plus'],
  ['(stm32(f1|f2|l1)|gd32f[12]).*', 'cortex-m3'],
  ['stm32(h5|l5|u3|u5|wba).*', 'cortex-m33f'],
  ['stm32wl[5e].*', 'cortex-m4'],
  ['stm32(f3|f4|g4|l4|wb).*', 'cortex-m4f'],
  ['stm32(f7|h7).*', 'cortex-m7'],
  ['py32f0.*', 'cortex-m0plus'],
  // Nordic
  ['nrf51.*', 'cortex-m0'],
  ['nrf528(05|1[01]|20).*', 'cortex-m4'],
  ['nrf528(3[23]|40).*', 'cortex-m4f'],
  ['nrf(53|54l|91).*', 'cortex-m33f'],
  // Microchip
  ['(at)?saml1[01].*', 'cortex-m23'],
  ['(at)?sam(d(09|1[01]|2[01]|a1)|c2[01]|l2[12]|r(21|3[045])).*', 'cortex-m0plus'],
  ['(at)?sam3.*', 'cortex-m3'],
  ['(at)?sam4[lns].*', 'cortex-m4'],
  ['(at)?sam([deg]5|4e).*', 'cortex-m4f'],
  ['(at)?sam[esv]7.*', 'cortex-m7'],
  ['pic32(m[xzk].*)?', 'mips32'],
  // Raspberry Pi
  ['rp2040', 'cortex-m0plus'],
  ['rp235[04][ab]?', 'cortex-m33f'],
  // NXP
  ['(lpc(8\\d\\d|11[eu]6)|mkl\\d).*', 'cortex-m0plus'],
  ['lpc11.*', 'cortex-m0'],
  ['lpc1[3578].*', 'cortex-m3'],
  ['mk\\d\\dd.*', 'cortex-m4'],
  ['(lpc43|mk\\d\\df).*', 'cortex-m4f'],
  ['lpc55.*', 'cortex-m33f'],
  ['m?imxrt1[01].*', 'cortex-m7'],
  // Texas Instruments and Renesas
  ['mspm0.*', 'cortex-m0plus'],
  ['(tm4c|msp432|ra4m1).*', 'cortex-m4f'],
  // RISC-V. Those that also have atomics or an FPU run the code of the plain core.
  ['ch32v00\\d.*', 'rv32ec'],
  ['(ch32(v[123]|x0|l1)|gd32vf1).*', 'rv32imc'],
  ['esp32(c[2356]|h2).*', 'rv32imc'],
];

const BOARDS: PartRow[] = [
  ['(arduino)?(uno(r3)?|nano|promini)', 'atmega328p'],
  ['(arduino)?mega(2560)?', 'atmega2560'],
  ['(arduino)?(leonardo|(pro)?micro)', 'atmega32u4'],
  ['(arduino)?zero|pico(w)?', 'cortex-m0plus'],
  ['(arduino)?due|bluepill', 'cortex-m3'],
  ['(arduino)?unor4|blackpill', 'cortex-m4f'],
  ['pico2(w)?', 'cortex-m33f'],
];

const plainName = (name: string): string => name.toLowerCase().replace(/[-_ ]/g, '');

/** The name of the target for a part or a board, if it is known. */
export function targetOfPart(name: string): string | undefined {
  return [...FAMILIES, ...BOARDS].find(([pattern]) => new RegExp(`^(${pattern})$`).test(plainName(name)))?.[1];
}

export function isXtensaPart(name: string): boolean {
  return /^esp(32(s[23].*)?|8266|8285)$/.test(plainName(name));
}
