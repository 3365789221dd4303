// Code and names as people write them: headers, sketches, overloads and moved lines.
import path from 'node:path';
import { expect, test } from 'vitest';
import { asm, compare } from '../../src/index.js';
import { folderWith } from '../helpers/files.js';

async function behaviourOf(files, options) {
  const folder = folderWith(files);
  const paths = Object.keys(files).map((name) => path.join(folder, name));
  const { builds } = await compare({ files: paths, target: 'uno', speed: false, ...options });
  return builds[0].variants[1].behaviour;
}

test('a .h file may hold C++', async () => {
  const header = (body) => `inline int step(int x, int by = 2) { return ${body}; }`;
  const { verdict } = await behaviourOf(
    { 'old.h': header('x * by'), 'new.h': header('x + by') },
    { functions: ['step'] },
  );
  expect(verdict).toBe('differs');
});

test('a sketch may use a function, with a type of its own, above the definition', async () => {
  const sketch = (body) => `void setup() { pinMode(9, OUTPUT); }
    struct Reading { int raw; };
    void loop() { analogWrite(9, level(Reading{analogRead(A0)})); }
    byte level(Reading r) { return ${body}; }`;
  const files = { 'old.ino': sketch('r.raw / 4'), 'new.ino': sketch('r.raw >> 2') };
  const { counterexample } = await behaviourOf(files, { functions: ['level'], target: undefined });
  expect(counterexample).toMatchObject({ baseline: 'returns 0', candidate: 'returns 255' });
});

test('lines that only move are the same, also where they tell states apart', async () => {
  const thread = (above) => `${above}int resume(int *at) {
      switch (*at) { case 0:
        *at = __LINE__; return 1; case __LINE__:
        *at = __LINE__; return 2; case __LINE__:;
      }
      return 0;
    }`;
  expect((await behaviourOf({ 'old.c': thread(''), 'new.c': thread('// New.\n') })).verdict).toBe('identical');
});

const OVERLOADS = `#include <stdint.h>
  namespace gfx { struct Tint { uint8_t warm; int get() { return 1; } int get() const { return 2; } }; }
  int mix(const gfx::Tint &t) { return t.get(); }
  int mix(gfx::Tint *t, unsigned n) { return t->get() + n; }
  int mix(uint8_t level) { return level; }`;

test.each([
  ['mix(const Tint &t)', '_Z3mixRKN3gfx4TintE'],
  ['mix(gfx::Tint const&)', '_Z3mixRKN3gfx4TintE'],
  ['mix(Tint*, unsigned)', '_Z3mixPN3gfx4TintEj'],
  ['mix(unsigned char)', '_Z3mixh'],
  ['mix(const uint8_t level)', '_Z3mixh'],
  ['Tint::get() const', '_ZNK3gfx4Tint3getEv'],
  ['Tint::get(void)', '_ZN3gfx4Tint3getEv'],
])('%s names one overload', async (name, symbol) => {
  const file = path.join(folderWith({ 'a.cpp': OVERLOADS }), 'a.cpp');
  const [byName, bySymbol] = await Promise.all(
    [name, symbol].map((each) => asm({ file, functions: [each], flags: ['-O0'] })),
  );
  expect(byName.functions).toEqual(bySymbol.functions);
});
