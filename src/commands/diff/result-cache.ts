/* Keeps the whole result of a run, so that one in which nothing has changed needs no build. */

import { statSync } from 'node:fs';
import path from 'node:path';
import { databaseAt } from '../../build/project/compile-commands.js';
import type { CopyRequest } from '../../build/project/copies/copy-pair.js';
import { headersOf } from '../../pipeline/changes/compiled-unit.js';
import type { ProjectChanges } from '../../pipeline/changes/unit-changes.js';
import { proofSecondsOf } from '../../pipeline/options.js';
import { contentKey, DiskCache } from '../../support/cache.js';
import { installationKey } from '../../support/installation.js';
import { isWithin } from '../../support/paths.js';
import { unique } from '../../support/text.js';
import type { Workspace } from '../../support/workspace.js';
import type { DiffOptions } from './request.js';
import type { Diff } from './result.js';

/** These differ from shell to shell, and no build depends on them. */
const SESSION_VARIABLE = /^(_|OLDPWD|SHLVL|COLUMNS|LINES|WINDOWID|(TERM|SSH_|GIT_|XDG_|DBUS_|TMUX|VSCODE_).*)$/;

interface Entry {
  result: Diff;
  /** The compilers and headers outside the project that it rests on, each with its size and time. */
  outside: [file: string, stamp: string][];
}

function stampOf(file: string): string {
  const stats = statSync(file, { throwIfNoEntry: false });
  return [stats?.size, stats?.mtimeMs].join();
}

export class ResultCache {
  private readonly cache: DiskCache;
  private readonly key: string;

  constructor(workspace: Workspace, { baseId, working }: CopyRequest, options: DiffOptions) {
    const environment = Object.entries(process.env).filter(([name]) => !SESSION_VARIABLE.test(name));
    const settings = { ...options, seconds: undefined, jobs: undefined, prove: proofSecondsOf(options) };
    const database = typeof options.compileCommands === 'string' ? stampOf(databaseAt(options.compileCommands)) : '';
    this.cache = workspace.cache.partition('verdicts');
    this.key = contentKey(
      installationKey(),
      baseId,
      working.fingerprint,
      JSON.stringify([path.resolve(), settings, database, environment.sort()]),
    );
  }

  async read(): Promise<Diff | undefined> {
    const stored = await this.cache.read(this.key);
    const entry = stored && (JSON.parse(stored.toString()) as Entry);
    return entry?.outside.every(([file, stamp]) => stampOf(file) === stamp) ? entry.result : undefined;
  }

  write(result: Diff, { compiled }: ProjectChanges): Promise<void> {
    const units = compiled.flat().filter((unit) => unit !== undefined);
    const files = units.flatMap(({ text, origin }) => [...headersOf(text), origin.command?.program ?? '']);
    const outside = unique(files).filter((file) => !isWithin(result.root, file));
    const entry: Entry = { result, outside: outside.map((file) => [file, stampOf(file)]) };
    return this.cache.write(this.key, Buffer.from(JSON.stringify(entry)));
  }
}
