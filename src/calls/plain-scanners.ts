// For machines whose stack is not followed, a look at a few encodings is enough.
import { Machine } from '../binary/elf.js';
import type { Image } from './image.js';
import type { ReferenceList } from './reference-list.js';
import { signExtend } from './values.js';

type Scanner = (image: Image, list: ReferenceList, from: number, start: number, end: number) => void;

const Mips = { branchOnSign: 1, j: 2, jal: 3, addiu: 9, ori: 13, lui: 15, firstAccess: 32 } as const;
const MIPS_REGION = 2 ** 28;
const X86 = { call: 0xe8, jump: 0xe9, shortJump: 0xeb } as const;

export const PLAIN_SCANNERS: Partial<Record<number, Scanner>> = {
  [Machine.mips]: scanMips,
  [Machine.x86]: scanX86,
  [Machine.x64]: scanX86,
};

/** oooo ooss ssst tttt iiii iiii iiii iiii; in j and jal, all but o is the number of a word in the region. */
function scanMips(image: Image, list: ReferenceList, from: number, start: number, end: number): void {
  const uppers = new Map<number, number>();
  for (let at = start; at + 4 <= end; at += 4) {
    const word = image.read(at, 4);
    const operation = word >>> 26;
    const source = (word >> 21) & 31;
    const target = (word >> 16) & 31;
    const upper = uppers.get(source);
    const low = operation === Mips.ori ? word & 0xffff : signExtend(word, 16);
    // beq, bne, blez and bgtz are 4 to 7, and their "likely" forms 20 to 23.
    const isBranch = (operation & ~0x13) === 4 || (operation === Mips.branchOnSign && !(target & 12));
    if (operation === Mips.j || operation === Mips.jal) {
      list.addCall(from, at, at + 4 - ((at + 4) % MIPS_REGION) + 4 * (word & 0x3ffffff));
    } else if (isBranch) list.addCall(from, at, at + 4 + 4 * low);
    else if (operation === Mips.lui) uppers.set(target, word << 16);
    else if (operation === Mips.addiu || operation === Mips.ori || operation >= Mips.firstAccess) {
      if (upper !== undefined) list.addPointer(from, at, (upper + low) >>> 0);
    }
  }
}

/** The lengths of instructions are not known, so any byte may start a call. It counts if it leads to a span's start. */
function scanX86(image: Image, list: ReferenceList, from: number, start: number, end: number): void {
  for (let at = start; at < end; at++) {
    const opcode = image.read(at, 1);
    if (opcode !== X86.call && opcode !== X86.jump && opcode !== X86.shortJump) continue;
    const size = opcode === X86.shortJump ? 1 : 4;
    const next = at + 1 + size;
    const target = next + signExtend(image.read(at + 1, size), 8 * size);
    const place = list.placeAt(target);
    if (next <= end && place?.isCode && place.address === target) list.addCall(from, at, target);
  }
}
