#!/usr/bin/env node
import { run } from './run.js';

const { stdout, stderr, env, argv } = process;

// A reader such as `head` may leave early, which is no fault.
stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

process.exitCode = await run(argv.slice(2), { stdout, stderr, env });
