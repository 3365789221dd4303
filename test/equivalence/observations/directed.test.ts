import { expect, test } from 'vitest';
import { comparingWith } from '../../helpers/comparing.js';

const { outcomes } = comparingWith({ budgetDivisor: 2, prove: false });

test.each([{}, { target: 'cortex-m3' }])(
  'tests get through conditions on members and results of stubs: %o',
  async (options) => {
    const members = Array.from({ length: 60 }, (_, index) => `uint32_t spare${index};`).join(' ');
    const found = await outcomes(
      `struct link { ${members} uint32_t state, expected, id; int16_t retries; uint8_t log[200]; };
     uint32_t status(void); void reset(uint32_t);
     #define F(name, cause) void name(struct link *l) { \\
       if (l->state != 0x5100) return; \\
       if (status() != 0xA0A0) return; \\
       if (l->id < 70000 || l->id != l->expected + 1) return; \\
       if (l->retries == -313) reset(cause); }
     F(a, 1) F(b, 2)`,
      { ...options, functions: ['a', 'b'] },
    );
    expect(found).toEqual({ b: 'calls' });
  },
);

test('a line that uses a local which is computed in another way must run too', async () => {
  const version = (name, value) =>
    `int ${name}(uint32_t key, uint8_t x) {
       int limit = ${value};
       if ((key ^ key >> 15) * 2654435761u == 0x12345678u) return limit;
       return 0;
     }`;
  expect(await outcomes(`${version('a', 'x + 1')}\n${version('b', 'x + 2')}`)).toEqual({ b: 'unknown' });
});

test('the last statement of a function has not run just because the function has ended', async () => {
  const version = (name, cause) =>
    `void ${name}(uint32_t k) { if ((k ^ k >> 15) * 2654435761u == 0x12345678u) reset(${cause}); }`;
  expect(await outcomes(`void reset(int);\n${version('a', 1)}\n${version('b', 2)}`)).toEqual({ b: 'unknown' });
});

test('a run of values from a stub is ended at a changed line that it reaches', async () => {
  const version = (name, check) =>
    `bool ${name}(uint64_t *out) {
       uint64_t value = 0;
       for (unsigned at = 0; at < 64; at += 7) {
         uint8_t byte;
         if (!get(&byte, 1)) return false;
         ${check}
         value |= (uint64_t)(byte & 127) << at;
         if (byte < 128) return *out = value, true;
       }
       return false;
     }`;
  const versions = [version('a', ''), version('b', 'if (at == 63 && (byte & 0xFE)) return false;')];
  expect(await outcomes(`bool get(uint8_t *to, size_t length);\n${versions.join('\n')}`)).toEqual({ b: 'result' });
});

test.each([{}, { target: 'atmega328p' }, { target: 'cortex-m3' }])(
  'tests find the magic number in the bytes that a stub reads: %o',
  async (options) => {
    const version = (name, limit) =>
      `int ${name}(void) {
         struct { uint32_t crc, magic; uint8_t version; } header;
         flash_read(&header, sizeof header);
         if (header.magic != 0x304C5354) return -1;
         return header.version > ${limit};
       }`;
    const source = `void flash_read(void *to, size_t size);\n${version('a', 3)}\n${version('b', 200)}`;
    expect(await outcomes(source, options)).toEqual({ b: 'result' });
  },
);

test('a changed line in a method of a class template must run too', async () => {
  const version = (name, cause) =>
    `template <int N> struct ${name}_lock {
       int open(uint32_t k) {
         if ((k ^ k >> 15) * 2654435761u == 0x12345678u)
           return N + ${cause};
         return 0;
       }
     };
     int ${name}(uint32_t k) { return ${name}_lock<4>().open(k); }`;
  const options = { language: 'cpp', functions: ['a', 'b'] };
  expect(await outcomes(`${version('a', 1)}\n${version('b', 2)}`, options)).toEqual({ b: 'unknown' });
});
