// Loaded into Cassay's process, so that its peak memory is measured apart from that of compilers.
import { writeFileSync } from 'node:fs';

process.on('exit', () => writeFileSync(process.env.PEAK_FILE, String(process.resourceUsage().maxRSS)));
