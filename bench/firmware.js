// Small projects made of Debian's packages, each with a Makefile that takes MORE_CFLAGS and MORE_LDFLAGS.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';

const ARDUINO = '/usr/share/arduino/hardware/arduino/avr';
const AVR_EXAMPLES = '/usr/share/doc/avr-libc/examples';
const isSource = (name) => /\.(c|cpp|S)$/.test(name);
const sourcesIn = (folder) =>
  (existsSync(folder) ? readdirSync(folder) : []).filter(isSource).map((name) => path.join(folder, name));

function makefile({ prefix, flags, cppFlags = '', linkFlags, sources, archived = [] }) {
  const objectOf = (source) => `${path.basename(source)}.o`;
  const rule = (source) => {
    const more = source.endsWith('.S') ? '' : '$(MORE_CFLAGS)';
    const compiler = source.endsWith('.cpp') ? `${prefix}g++ ${cppFlags}` : `${prefix}gcc`;
    return `${objectOf(source)}: ${source}\n\t${compiler} ${flags} ${more} -c $< -o $@`;
  };
  return [
    `firmware.elf: ${sources.map(objectOf).join(' ')} ${archived.length > 0 ? 'core.a' : ''}`,
    `\t${prefix}gcc $^ ${linkFlags} $(MORE_LDFLAGS) -o $@`,
    `core.a: ${archived.map(objectOf).join(' ')}\n\trm -f $@; ${prefix}gcc-ar rcs $@ $^`,
    ...[...sources, ...archived].map(rule),
  ].join('\n');
}

/** With the flags of Arduino's own platform.txt, which has link-time optimisation. */
function sketch(library, name) {
  const folder = path.join(ARDUINO, 'libraries', library);
  const text = readFileSync(path.join(folder, 'examples', name, `${name}.ino`), 'utf8');
  const prototypes = text.match(/^\w[\w ]* \w+\([^()]*\)(?=\s*\{)/gm).map((head) => `${head};\n`);
  const includes = [`${ARDUINO}/cores/arduino`, `${ARDUINO}/variants/standard`, `${folder}/src`];
  const macros = '-DF_CPU=16000000L -DARDUINO=10819 -DARDUINO_ARCH_AVR -DDECIMAL_DIG=__DECIMAL_DIG__';
  const common = '-mmcu=atmega328p -g -Os -w -flto';
  return {
    'sketch.cpp': `#include <Arduino.h>\n${prototypes.join('')}${text}`,
    Makefile: makefile({
      prefix: 'avr-',
      flags: `${common} -ffunction-sections -fdata-sections ${macros} ${includes.map((each) => `-I${each}`).join(' ')}`,
      cppFlags: '-std=gnu++11 -fpermissive -fno-exceptions -fno-threadsafe-statics',
      linkFlags: `${common} -fuse-linker-plugin -Wl,--gc-sections -lm`,
      sources: ['sketch.cpp', ...sourcesIn(`${folder}/src`), ...sourcesIn(`${folder}/src/utility`)],
      archived: sourcesIn(`${ARDUINO}/cores/arduino`),
    }),
  };
}

export const withGarbageCollection = (prefix, machine, sources, libraries) =>
  makefile({
    prefix,
    flags: `${machine} -g -Os -w -ffunction-sections -fdata-sections`,
    linkFlags: `${machine} -Wl,--gc-sections ${libraries}`,
    sources,
  });

function avrExample(name, part) {
  const files = {};
  for (const file of readdirSync(path.join(AVR_EXAMPLES, name)).filter((each) => /\.[ch](\.gz)?$/.test(each))) {
    const bytes = readFileSync(path.join(AVR_EXAMPLES, name, file));
    files[file.replace(/\.gz$/, '')] = file.endsWith('.gz') ? gunzipSync(bytes) : bytes;
  }
  return {
    ...files,
    Makefile: withGarbageCollection('avr-', `-mmcu=${part}`, Object.keys(files).filter(isSource), '-lm'),
  };
}

function stbProgram(library, macros, body) {
  const defines = [`${library.toUpperCase()}_IMPLEMENTATION`, 'NDEBUG', ...macros].map((name) => `#define ${name}\n`);
  const machine = '-mcpu=cortex-m0plus -mthumb -idirafter /usr/include/stb';
  const libraries = '-nostartfiles -e main --specs=nano.specs --specs=nosys.specs -lm';
  return {
    'library.c': `${defines.join('')}#include <${library}.h>\n`,
    'main.c': `#include <${library}.h>\nunsigned char in[256], out[256];\nvolatile int n;\nint main(void) { ${body} }\n`,
    Makefile: withGarbageCollection('arm-none-eabi-', machine, ['main.c', 'library.c'], libraries),
  };
}

export const FIRMWARE = {
  'i2c-scanner': () => sketch('Wire', 'i2c_scanner'),
  'software-serial': () => sketch('SoftwareSerial', 'SoftwareSerialExample'),
  largedemo: () => avrExample('largedemo', 'atmega16'),
  stdiodemo: () => avrExample('stdiodemo', 'atmega16'),
  'stb-sprintf': () =>
    stbProgram('stb_sprintf', ['STB_SPRINTF_NOFLOAT'], 'return stbsp_snprintf((char *)out, 256, (char *)in, n);'),
  'stb-dxt': () => stbProgram('stb_dxt', [], 'stb_compress_dxt_block(out, in, n, n); stb_compress_bc5_block(out, in);'),
};

export function writeProject(folder, files) {
  mkdirSync(folder, { recursive: true });
  for (const [name, content] of Object.entries(files)) writeFileSync(path.join(folder, name), content);
  return folder;
}
