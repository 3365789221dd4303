import { readFileSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { serve } from '../../src/ui/server/server.js';
import { chooseTarget, editorOf, launchBrowser, typeInto } from '../helpers/browser.js';
import { cassay } from '../helpers/comparing.js';
import { folderWith, ROOT, slowTool } from '../helpers/files.js';
import { avrGcc, byAvrSize, link } from '../helpers/firmware.js';

const MARKUP = '</script><img src=x onerror=alert(1)>';
const HALF = 'int half(signed char x) {\n  return x / 2;\n}\n';
const SAME = 'int half(signed char x) {\n  return x < 0 ? -(-x >> 1) : x >> 1;\n}\n';
const SHIFT = `int half(signed char x) {\n  return x >> 1; // ${MARKUP}\n}\n`;
const saved = (name) => readFileSync(path.join(ROOT, 'test/saved', name), 'utf8').trim();

let browser, server, context, faults, requests;

beforeAll(async () => {
  const folder = folderWith({ 'half.c': HALF });
  [browser, server] = await Promise.all([
    launchBrowser(),
    serve({ file: path.join(folder, 'half.c'), flags: [], port: 0 }),
  ]);
});
afterAll(() => Promise.all([browser.close(), server.close()]));
afterEach(async () => {
  await context.close();
  expect(faults).toEqual([]);
});

/** In a browser that has stored nothing. An error of the script, or a breach of the policy, fails the test. */
async function open(url, prepare = () => {}) {
  context = await browser.newContext({ permissions: ['clipboard-read', 'clipboard-write'] });
  context.setDefaultTimeout(60_000);
  [faults, requests] = [[], []];
  context.on('weberror', (error) => faults.push(error.error().message));
  // Chromium itself tries inline styles when it edits text.
  const isBreach = (text) => text.includes('Content Security Policy') && !text.startsWith('Applying inline style');
  context.on('console', (message) => isBreach(message.text()) && faults.push(message.text()));
  context.on('request', (request) => request.url().startsWith('data:') || requests.push(request.url()));
  await prepare(context);
  const page = await context.newPage();
  await page.goto(url);
  return page;
}

async function answerOn(page) {
  await page.locator('[data-stage=proof]').waitFor();
  return page.locator('.answer').innerText();
}

async function copied(page, label) {
  const clipboard = () => page.evaluate(() => navigator.clipboard.readText());
  await page.evaluate(() => navigator.clipboard.writeText('earlier'));
  await page.getByRole('button', { name: label }).click();
  await expect.poll(clipboard, { timeout: 60_000 }).not.toBe('earlier');
  return clipboard();
}

function firmware(more = '') {
  const main = `volatile float gain; volatile unsigned char port; ${more}
    __attribute__((noinline)) void scale(void) { port = port * gain; }
    int main(void) { for (;;) scale(); }`;
  const { folder, file } = link([...avrGcc(), '-gdwarf-4'], { 'main.c': main });
  return { folder, file };
}

describe('the workbench', () => {
  test('follows edits: a verdict, a counterexample, a compile error and its fix', async () => {
    const page = await open(server.url);
    await chooseTarget(page, 'atmega328p');
    await typeInto(page, 'b.c', SAME);
    expect(await answerOn(page)).toContain('b.c does the same as a.c (checked on all 256 inputs)');
    expect(await page.locator('.plot .point').count()).toBe(2 * 256);

    await typeInto(page, 'b.c', SHIFT);
    expect(await answerOn(page)).toContain('does not do the same');
    const outcomes = await page.locator('.outcome').allInnerTexts();
    expect(outcomes).toEqual([
      expect.stringMatching(/half\(-1\)\s+returns 0/),
      expect.stringMatching(/half\(-1\)\s+returns -1/),
    ]);
    await page.locator('.side.instruction:last-child', { hasText: 'asr' }).first().hover();
    expect(await editorOf(page, 'b.c').locator('.linked').innerText()).toContain('x >> 1');
    expect(await page.locator('.origin').innerText()).toContain(MARKUP);
    expect(await page.locator('img').count()).toBe(0);

    await typeInto(page, 'b.c', HALF.replace('x / 2', 'y / 2'));
    expect(await editorOf(page, 'b.c').locator('.cm-lintRange-error').innerText()).toBe('y');
    expect(await editorOf(page, 'b.c').locator('.complaint').innerText()).toContain("'y' undeclared");
    expect(await page.locator('.answer').count()).toBe(0);
    await typeInto(page, 'b.c', HALF);
    expect(await answerOn(page)).toContain('the same machine code');
    expect(await page.locator('.complaint').count()).toBe(0);
    expect(requests.filter((url) => new URL(url).origin !== new URL(server.url).origin)).toEqual([]);
  });

  test('loses nothing in a reload, and copies a command that gives the same answer', async () => {
    const page = await open(server.url);
    await chooseTarget(page, 'attiny85');
    await typeInto(page, 'b.c', SHIFT);
    await page.getByText('Inputs, functions and flags').click();
    await page.getByLabel('Values').fill('x=0..100');
    await page.reload();
    const answer = await answerOn(page);
    expect(answer).toContain('checked on all 101 inputs');
    expect(await copied(page, 'Copy as Markdown')).toContain('**`b.c` does the same as `a.c`');
    const script = `cassay() { "${process.execPath}" "${ROOT}/dist/ui/cli/main.js" "$@"; }\n${await copied(page, 'Copy as command')}`;
    expect(await slowTool(ROOT, 'env', `TMPDIR=${folderWith()}`, 'sh', '-c', script)).toContain(answer);
  });

  test('shows code from a link, and runs it only after a click', async () => {
    const page = await open(server.url);
    await typeInto(page, 'b.c', SHIFT);
    await chooseTarget(page, 'attiny85');
    const address = await copied(page, 'Copy link');
    expect(address).not.toContain('token');
    await typeInto(page, 'b.c', SAME);
    await page.close();

    const other = await context.newPage();
    const sent = [];
    other.on('request', (request) => sent.push(request.postData() ?? ''));
    await other.goto(address);
    await other.getByRole('button', { name: 'Run it' }).waitFor();
    await editorOf(other, 'a.c').press('Enter');
    await other.reload();
    expect(await editorOf(other, 'b.c').innerText()).toContain(MARKUP);
    await other.waitForTimeout(1000);
    expect(sent.join()).not.toContain('onerror');
    await other.getByRole('button', { name: 'Run it' }).click();
    expect(await answerOn(other)).toContain('does not do the same');
    await other.getByRole('button', { name: 'Back to my code' }).click();
    expect(await editorOf(other, 'b.c').innerText()).toContain('x < 0');
  });

  test('starts on a claim, and opens links and stored work of version 1', async () => {
    const plain = await serve({ flags: [], port: 0 });
    try {
      const page = await open(plain.url);
      expect(await editorOf(page, 'b.c').innerText()).toContain('index < size');
      for (const file of ['a.c', 'b.c']) await typeInto(page, file, HALF);
      await chooseTarget(page, 'attiny85');
      await page.getByRole('button', { name: 'Clear the inputs' }).click();
      expect(await answerOn(page)).toContain('the same machine code');

      await page.goto(plain.url + saved('link-1.txt'));
      await page.getByRole('button', { name: 'Run it' }).waitFor();
      expect(await editorOf(page, 'c.cpp').innerText()).toContain('// ünïcödé');
      expect(await page.getByLabel('Assume').inputValue()).toBe('x != 3; x != 4');
      await page.goto(`${plain.url}#v2=later`);
      expect(await page.getByRole('alert').innerText()).toContain('newer Cassay');

      await page.evaluate((text) => sessionStorage.setItem('cassay.work', text), saved('work-1.json'));
      await page.reload();
      expect(await editorOf(page, 'b.c').innerText()).toContain('stored');
    } finally {
      await plain.close();
    }
  });

  test('shows dropped firmware as a treemap, a table, costs and a diff, also after a reload', async () => {
    const [before, after] = [
      firmware(),
      firmware('__attribute__((used, section(".noinit"))) char log[40]; void *keep(void) { return log; }'),
    ];
    const page = await open(server.url);
    const files = [after, before].map(({ file }, age) => [[...readFileSync(file)], `${age}.elf`, 1000 - age]);
    const dataTransfer = await page.evaluateHandle((all) => {
      const transfer = new DataTransfer();
      for (const [bytes, name, lastModified] of all)
        transfer.items.add(new File([new Uint8Array(bytes)], name, { lastModified }));
      return transfer;
    }, files);
    await page.dispatchEvent('header', 'drop', { dataTransfer });
    await page.getByRole('region', { name: 'Changes since 1.elf' }).waitFor();
    await page.reload();
    expect(await page.locator('.answer:visible').innerText()).toContain(
      `0.elf takes ${byAvrSize(after.file).flash} B of flash`,
    );

    const areaOf = async (name) => {
      const { width, height } = await page.getByRole('button', { name: new RegExp(`^${name}: `) }).boundingBox();
      return width * height;
    };
    // The table of vectors takes 104 bytes, and the loop that clears 16.
    expect((await areaOf('__vectors')) / (await areaOf('__do_clear_bss'))).toBeCloseTo(104 / 16, -0.5);
    await page.getByRole('button', { name: /^main\.c: / }).press('Enter');
    expect(await page.locator('.tile span').allInnerTexts()).toEqual(['scale', 'main']);

    const table = page.getByRole('region', { name: 'Every byte' });
    await table.getByRole('searchbox').fill('MULSF');
    await table.getByRole('button', { name: 'symbol', exact: true }).click();
    expect(await table.locator('code').allInnerTexts()).toEqual(['__mulsf3', '__mulsf3x']);
    await page.getByText('The chain of references').first().click();
    expect(await page.locator('.costs pre').first().innerText()).toMatch(
      /main at main.c:3 calls\s+scale at main.c:2 calls/,
    );

    await page
      .getByLabel('Firmware', { exact: true })
      .setInputFiles({ name: 'a.hex', mimeType: 'text/plain', buffer: Buffer.from(':00000001FF\n') });
    expect(await page.getByRole('alert').innerText()).toMatch(/^a\.hex is .*HEX/);
  });
});

describe('a report that is opened from disk', () => {
  async function report(...args) {
    const file = path.join(folderWith(), 'report.html');
    await cassay([...args, '--html', file]);
    const page = await open(pathToFileURL(file).href);
    await page.locator('.answer').first().waitFor();
    expect([requests.length, await page.locator('img').count()]).toEqual([1, 0]);
    return page;
  }

  test('of a comparison has its counterexample and timing, and a comment stays text', async () => {
    const folder = folderWith({ 'a.c': HALF, 'b.c': SHIFT });
    const page = await report('compare', path.join(folder, 'a.c'), path.join(folder, 'b.c'));
    expect(await page.locator('.outcome.differing').innerText()).toContain('returns -1');
    expect(await page.locator('.plot .noise').count()).toBe(1);
    await page.locator('.assembly').focus();
    for (let row = 0; row < 3 && !(await page.locator('.origin').innerText()).includes(MARKUP); row++)
      await page.keyboard.press('ArrowDown');
    expect(await page.locator('.origin').innerText()).toContain(MARKUP);
  });

  test('of a fix shows the input on which the baseline overflows', async () => {
    const folder = folderWith({
      'a.c': 'long area(unsigned char w) { return w * 200; }',
      'b.c': 'long area(unsigned char w) { return w * 200L; }',
    });
    const page = await report('compare', path.join(folder, 'a.c'), path.join(folder, 'b.c'), '--target', 'uno');
    // 164 × 200 is the first product above 32,767.
    expect(await page.locator('.outcome.differing').innerText()).toMatch(/Baseline.*area\(164\).*overflow/s);
  });

  test("of a size has its treemap, and a symbol's name stays text", async () => {
    const { folder, file } = firmware();
    await slowTool(folder, 'avr-objcopy', '--redefine-sym', `__mulsf3x=${MARKUP.replaceAll('=', ':')}`, file);
    const page = await report('size', file);
    expect(await page.locator('.tile').allInnerTexts()).toContainEqual(expect.stringContaining('</script><img'));
  });

  test.each([
    ['claims', ['one-or-two'], 'Counterexample'],
    ['advise', ['table.c'], 'PROGMEM'],
    ['tune', ['table.c', '--builds', '2'], 'as it is'],
  ])('of %s shows its result', async (command, args, text) => {
    const source =
      'static const char table[40] = {1, 5}; volatile char port; int main(void) { return table[port & 31]; }';
    const inFolder = (word) => (word === 'table.c' ? path.join(folderWith({ [word]: source }), word) : word);
    const page = await report(command, ...args.map(inFolder), '--target', 'atmega328p');
    expect(await page.locator('main').innerText()).toContain(text);
  });
});
