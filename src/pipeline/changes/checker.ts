import { firstError } from '../../build/toolchain/build.js';
import type { Behaviour } from '../../equivalence/spec/result.js';
import { contentKey, DiskCache } from '../../support/cache.js';
import { signalAfter } from '../../support/deadline.js';
import { CassayError, messageOf, throwIfCancelled } from '../../support/errors.js';
import { installationKey } from '../../support/installation.js';
import { getOrCompute, memoizeWeakly } from '../../support/memoize.js';
import type { Workspace } from '../../support/workspace.js';
import type { CheckRequest } from '../check-versions.js';
import { ComparisonPool } from '../pool.js';
import type { Selection } from '../request.js';
import type { BuildResult } from '../result.js';
import { unknownBecause } from '../stages/weakening.js';
import type { VersionData } from '../versions.js';
import type { CompiledUnit } from './compiled-unit.js';

/** A unit, and the other files whose functions run in place of stubs. */
export interface LinkedUnit {
  unit: CompiledUnit;
  companions: readonly CompiledUnit[];
}

export interface CheckOutcome {
  behaviour: Behaviour;
  /** Absent if the two versions could not be opened, or the time ran out. */
  build?: BuildResult;
}

export interface CheckSettings extends Pick<CheckRequest, 'inputs' | 'evidence'> {
  /** Once this is aborted, every check that is not in the cache ends as `unknown`. */
  stop: AbortSignal;
  secondsForEach: number;
}

/** A hash of a unit that does not depend on where it has been copied to. */
const keyOfUnit = memoizeWeakly(({ origin, compileOptions, text, data }: CompiledUnit): string => {
  const { compiler, flags, language } = compileOptions;
  const command = origin.copy.original(JSON.stringify([compiler.identity, compiler.targetFlags, language, flags]));
  return contentKey(command, text.text, data.source.bytes);
});

function versionDataOf({ unit, companions }: LinkedUnit): VersionData {
  const sources = companions.map(({ data, compileOptions }) => ({ ...data.source, flags: compileOptions.flags }));
  return { ...unit.data, companions: sources };
}

/** A `// cassay:` comment describes the inputs of one function, and so may not fit the others in its file. */
function withoutOptionComments(data: VersionData): VersionData {
  const text = data.source.bytes.toString('latin1').replaceAll('cassay:', '       ');
  return { ...data, source: { ...data.source, bytes: Buffer.from(text, 'latin1') } };
}

function reasonFor(error: unknown): string {
  if (!(error instanceof CassayError)) return `Cassay itself failed (${messageOf(error)})`;
  if (error.code === 'signature') return 'its parameters or its result have changed, so no call fits both versions';
  return error.code === 'compile'
    ? `it does not compile by itself (${firstError(error.message)})`
    : (error.message.split(/\.?\n|\.$|\. /)[0] as string);
}

/** Compares two versions of a function in a worker, and caches the outcome by their contents. */
export class Checker {
  /** Whether any check has been cut short. */
  hasRunOutOfTime = false;
  private readonly outcomes = new Map<string, Promise<CheckOutcome>>();
  private readonly cache: DiskCache;

  constructor(
    private readonly workspace: Workspace,
    private readonly pool: ComparisonPool,
    private readonly settings: CheckSettings,
  ) {
    this.cache = workspace.cache.partition('verdicts');
  }

  check(sides: readonly [LinkedUnit, LinkedUnit], selection: Selection): Promise<CheckOutcome> {
    const { inputs, evidence } = this.settings;
    const units = sides.map(({ unit, companions }) => [unit, ...companions].map(keyOfUnit));
    const key = contentKey(installationKey(), JSON.stringify([units, selection, inputs, evidence]));
    const request = { versions: sides.map(versionDataOf), selection, inputs, evidence };
    return getOrCompute(this.outcomes, key, () => this.checkThroughCache(key, request));
  }

  private async checkThroughCache(key: string, request: CheckRequest): Promise<CheckOutcome> {
    const cached = await this.cache.read(key);
    if (cached) return JSON.parse(cached.toString()) as CheckOutcome;
    const signal = signalAfter(this.settings.secondsForEach, this.settings.stop, this.workspace.signal);
    try {
      const build = await this.run(request, signal);
      const outcome = { behaviour: build.variants[1]?.behaviour as Behaviour, build };
      await this.cache.write(key, Buffer.from(JSON.stringify(outcome)));
      return outcome;
    } catch (error) {
      throwIfCancelled(this.workspace.signal);
      this.hasRunOutOfTime ||= signal.aborted;
      return { behaviour: unknownBecause(signal.aborted ? { kind: 'out-of-time' } : reasonFor(error)) };
    }
  }

  private async run(request: CheckRequest, signal: AbortSignal): Promise<BuildResult> {
    try {
      return await this.pool.check(request, signal);
    } catch (error) {
      const hasComments = request.versions.some(({ source }) => source.bytes.includes('cassay:'));
      if (!hasComments || !(error instanceof CassayError) || error.code !== 'usage') throw error;
      return this.pool.check({ ...request, versions: request.versions.map(withoutOptionComments) }, signal);
    }
  }
}
