import path from 'node:path';
import type { ProjectUnit } from '../../build/project/copies/units.js';
import { displayPath } from '../../build/project/recording/recording.js';
import { sameFile } from '../../c/text/tokens.js';
import { unqualifiedName } from '../../c/type-names.js';
import { CassayError, Unsupported } from '../../support/errors.js';
import { getOrCompute } from '../../support/memoize.js';
import { escapeForPattern } from '../../support/text.js';
import type { Workspace } from '../../support/workspace.js';
import {
  compileUnit,
  preprocessUnit,
  type CompiledUnit,
  type CompilerOverrides,
  type PreprocessedUnit,
} from './compiled-unit.js';
import type { UnitPair } from './unit-pairs.js';

/** The units of both versions of a project. Each is preprocessed and compiled when it is first needed. */
export class ProjectUnits {
  private readonly preprocessed = new Map<ProjectUnit, Promise<PreprocessedUnit>>();
  private readonly compiled = new Map<ProjectUnit, Promise<CompiledUnit>>();

  /** `baseName` stands before the names of the base's files in messages. */
  constructor(
    private readonly workspace: Workspace,
    readonly pairs: readonly UnitPair[],
    private readonly settings: { baseName: string; overrides: CompilerOverrides },
  ) {}

  /** Units that turn out to be unchanged are not kept, since their texts may take hundreds of megabytes. */
  async hasSameText(pair: UnitPair): Promise<boolean> {
    const [ours, theirs] = await Promise.all([0, 1].map((side) => this.preprocess(pair, side)));
    const isSame = ours?.codeKey === theirs?.codeKey;
    for (const unit of isSame ? pair : []) this.preprocessed.delete(unit as ProjectUnit);
    return isSame;
  }

  async compile(pair: UnitPair, side: number): Promise<CompiledUnit | undefined> {
    const unit = await this.preprocess(pair, side);
    return unit && getOrCompute(this.compiled, unit.origin, () => compileUnit(this.workspace, unit));
  }

  private async preprocess(pair: UnitPair, side: number): Promise<PreprocessedUnit | undefined> {
    const unit = pair[side];
    if (!unit) return undefined;
    const { baseName, overrides } = this.settings;
    const name = side === 0 ? `${baseName}:${displayPath(unit.file)}` : displayPath(unit.file);
    const successor = side === 0 ? pair[1] : undefined;
    return getOrCompute(this.preprocessed, unit, () =>
      preprocessUnit(this.workspace, unit, { name, successor, overrides }),
    );
  }
}

/** The real path of the file that declares something. The base's own source has the revision in its name. */
export function fileOf(unit: CompiledUnit, { file }: { file: string }): string {
  return sameFile(file, unit.data.source.name) ? unit.origin.file : path.resolve(file);
}

/** For a unit that is only searched, and so can be passed over if it does not compile by itself. */
export function unlessUsersFault(error: unknown): undefined {
  if (error instanceof Unsupported || (error instanceof CassayError && error.code !== 'cancelled')) return undefined;
  throw error;
}

/** Matches a use of a C or C++ name in source text, without its scope and its parameters. */
export function mentionOf(name: string, followedBy = '\\b'): RegExp {
  return new RegExp(`\\b${escapeForPattern(unqualifiedName(name.replace(/\(.*/s, '')).replace('~', ''))}${followedBy}`);
}
