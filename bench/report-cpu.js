// Loaded into Cassay, this writes the CPU time of its own process and of all its children, in the kernel's ticks.
import { readFileSync, writeFileSync } from 'node:fs';

process.on('exit', () => {
  const fields = readFileSync('/proc/self/stat', 'utf8').replace(/.*\) /s, '').split(' ');
  const [user, system, childrensUser, childrensSystem] = fields.slice(11, 15).map(Number);
  writeFileSync(process.env.CPU_FILE, `${user + system} ${childrensUser + childrensSystem}`);
});
