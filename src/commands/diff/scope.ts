import { existsSync } from 'node:fs';
import path from 'node:path';
import { closest } from 'fastest-levenshtein';
import { realPath } from '../../build/project/compile-commands.js';
import type { CopyRequest } from '../../build/project/copies/copy-pair.js';
import { canonicalPath } from '../../build/project/recording/steps.js';
import type { ChangedVariable } from '../../pipeline/changes/changed-variables.js';
import { fileOf, ProjectUnits } from '../../pipeline/changes/project-units.js';
import type { ImagePair } from '../../pipeline/changes/symbol-resolution.js';
import type { ChangedFunction, ProjectChanges } from '../../pipeline/changes/unit-changes.js';
import { siteOf } from '../../pipeline/changes/unit-comparison.js';
import { CassayError } from '../../support/errors.js';
import { isWithin } from '../../support/paths.js';
import type { ProjectBuilds } from './builds.js';
import { FileNames } from './file-names.js';
import type { DiffOptions } from './request.js';

/** All that is known of a change before any function is checked. */
export interface Analysis {
  baseId: string;
  builds: ProjectBuilds;
  project: ProjectUnits;
  changes: ProjectChanges;
  images: ImagePair[];
  names: FileNames;
}

type Declared = Pick<ChangedVariable, 'unit' | 'declaration'>;

/** A path must exist in one of the versions. One that does not is often a revision, or a build with no `--` before it. */
export async function requirePaths({ repository, baseId }: CopyRequest, paths: readonly string[] = []): Promise<void> {
  for (const name of paths.filter((each) => !existsSync(each))) {
    const inBase = await repository.run([
      'cat-file',
      '-e',
      `${baseId}:${path.relative(repository.root, canonicalPath('.', name))}`,
    ]);
    if (inBase.ok) continue;
    const fix = (await repository.find(name))
      ? `For a revision, write --base ${name}.`
      : 'A build command goes after --.';
    throw new CassayError('usage', `There is no file or folder ${name}. ${fix}`);
  }
}

const isNamed = (name: string, wanted: string): boolean => `::${name}`.endsWith(`::${wanted}`);

/** The part of a change that the user has asked about, by paths and by names. */
export class DiffScope {
  readonly functions: ChangedFunction[];
  private readonly paths: string[];
  private readonly changedHere: string[];
  private readonly wantedNames: string[];

  constructor(
    private readonly analysis: Analysis,
    { paths = [], functions = [] }: DiffOptions,
  ) {
    this.paths = paths.map((each) => realPath(canonicalPath('.', each)));
    this.wantedNames = functions;
    this.changedHere = analysis.builds.changedFiles.filter((file) => this.hasFile(file));
    this.requireNames();
    this.functions = analysis.changes.functions.filter((pair) => this.has(siteOf(pair)));
  }

  hasFile(file: string): boolean {
    return this.paths.length === 0 || this.paths.some((each) => isWithin(each, this.analysis.names.originalOf(file)));
  }

  /** A changed header under the paths brings in all that has changed in the units that include it. */
  has({ unit, declaration }: Declared): boolean {
    if (this.wantedNames.length > 0 && !this.wantedNames.some((each) => isNamed(declaration.name, each))) return false;
    return (
      this.hasFile(fileOf(unit, declaration)) ||
      this.hasFile(unit.origin.file) ||
      this.changedHere.some((file) => unit.text.isUserFile(file))
    );
  }

  private requireNames(): void {
    const { functions, variables } = this.analysis.changes;
    const changed = [...functions.map(siteOf), ...variables].map(({ declaration }) => declaration.name);
    const missing = this.wantedNames.find((wanted) => !changed.some((name) => isNamed(name, wanted)));
    if (missing === undefined) return;
    const nearest = changed.length > 0 ? ` Did you mean ${closest(missing, changed)}?` : '';
    throw new CassayError(
      'function',
      `-f ${missing}: no function of that name has changed in its compiled code.${nearest}`,
    );
  }
}
