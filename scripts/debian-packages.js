// Names the Debian packages that the tests (or with --bench, the benchmarks) lack, and installs them.
import { spawnSync } from 'node:child_process';

const FOR_TESTS = [
  'gcc',
  'g++',
  'libc6-dev',
  'binutils',
  'clang-19',
  'lld-19',
  'bubblewrap',
  'util-linux',
  'git',
  'make',
  'cmake',
  'ninja-build',
  'distcc',
  'libstb-dev',
  'llvm-19',
  'arduino-core-avr',
  'arduino-builder',
  'binutils-xtensa-lx106',
  'gcc-avr',
  'avr-libc',
  'gcc-arm-none-eabi',
  'libnewlib-arm-none-eabi',
  'libstdc++-arm-none-eabi-newlib',
  'gcc-riscv64-unknown-elf',
  'picolibc-riscv64-unknown-elf',
  'gcc-mipsel-linux-gnu',
  'g++-mipsel-linux-gnu',
  'libc6-dev-mipsel-cross',
  'libunicorn2',
  'libsimavr-dev',
  'libelf-dev',
  'newlib-source',
  'xz-utils',
  'libclang-rt-19-dev',
  'libc6-dev-i386',
  'lib32stdc++-12-dev',
  'chromium',
  'fonts-dejavu-core',
];
const FOR_BENCHMARKS = ['libbenchmark-dev'];

const wanted = process.argv.includes('--bench') ? [...FOR_TESTS, ...FOR_BENCHMARKS] : FOR_TESTS;

function fail(message) {
  console.error(message);
  process.exit(1);
}

function isInstalled(name) {
  const { error, stdout } = spawnSync('dpkg-query', ['--show', '--showformat=${Status}\\n', name], {
    encoding: 'utf8',
  });
  if (error) fail(`This is not Debian or Ubuntu. Install the like of ${wanted.join(', ')}, then run "npx vitest run".`);
  return stdout.includes('install ok installed');
}

function aptGet(...args) {
  const command = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-o', 'DPkg::Lock::Timeout=300', ...args];
  const [program, ...rest] = process.getuid() === 0 ? command : ['sudo', ...command];
  return spawnSync(program, rest, { stdio: ['inherit', 2, 2] }).status === 0;
}

const missing = wanted.filter((name) => !isInstalled(name));
if (missing.length > 0) {
  console.error(`These Debian packages are missing, and will be installed: ${missing.join(' ')}`);
  // An unrelated source that is down fails the update, and the install may still work.
  aptGet('update');
  if (!aptGet('install', '-y', '--no-install-recommends', ...missing)) {
    fail(`They could not be installed. Run: sudo apt install ${missing.join(' ')}`);
  }
}
