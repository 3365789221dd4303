import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { MIB, run } from './process.js';

function isAlive(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test('arguments reach the program as they are', async () => {
  const args = ['a b', '$(date)', '; *', '"\''];
  const { stdout } = await run({ program: 'printf', args: ['%s\n', ...args] });
  expect(stdout.toString()).toBe(`${args.join('\n')}\n`);
});

test('a time-out kills the children too', async () => {
  const result = await run({
    program: 'sh',
    args: ['-c', 'sleep 600 & echo $!; wait'],
    limits: { milliseconds: 1500 },
  });
  expect(result).toMatchObject({ ok: false, exceeded: 'time' });
  const pid = Number(result.stdout.toString());
  expect(pid).toBeGreaterThan(0);
  await vi.waitUntil(() => !isAlive(pid), { timeout: 10_000 });
});

test('a child that is left behind does not hold the run up', async () => {
  const result = await run({ program: 'sh', args: ['-c', 'sleep 600 & echo done'] });
  expect([result.ok, result.stdout.toString()]).toEqual([true, 'done\n']);
});

test('output is limited', async () => {
  const result = await run({ program: 'yes', args: [], limits: { outputBytes: MIB } });
  expect(result.exceeded).toBe('output');
  expect(result.stdout.length).toBeLessThanOrEqual(MIB);
});

test('memory is limited', async () => {
  const args = ['if=/dev/zero', 'of=/dev/null', 'bs=200M', 'count=1'];
  const succeedsWith = async (memoryBytes) => (await run({ program: 'dd', args, limits: { memoryBytes } })).ok;
  expect([await succeedsWith(100 * MIB), await succeedsWith(400 * MIB)]).toEqual([false, true]);
});
