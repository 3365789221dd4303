import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import type { Behaviour } from '../behaviour/result.js';
import { compareThriftily } from '../compare/compare.js';
import type { CompareOptions } from '../compare/request.js';
import type { VariantResult } from '../compare/result.js';
import type { Compile } from '../project/recording/steps.js';
import { databaseFor, targetOf } from '../project/recording/target.js';
import { stringLiteral } from '../source/literals.js';
import { CassayError, throwIfCancelled } from '../system/errors.js';
import { memoized } from '../system/memoized.js';
import { listed, unique } from '../system/words.js';
import type { Workspace } from '../system/workspace.js';
import { keepOptions } from '../toolchain/flags.js';
import { conditionsIn, isCertain } from './evidence.js';
import type { Evidence, Finding } from './result.js';
import type { Allowance, Lemma } from './rule.js';
import { linesIn, textWith, type Site } from './sites.js';

export type Timing = Pick<Finding, 'speed' | 'cycles' | 'unmeasuredBecause'>;

/** Evidence that a rewrite keeps the behaviour, or the reason to drop it. */
export type Checked = (Timing & { behaviour: Evidence }) | string;

interface Compared extends Timing {
  behaviour: Behaviour;
}

const THRIFT = 10;
/** What the comparisons that could be spared may cost in all, and what one costs besides the lines of its file. */
const SPARE = { always: 6000, forEachLine: 2, forOne: 700 };
const SECONDS = { proof: 5, comparison: 20 };

const unknown = (reason: string): Compared => ({
  behaviour: { verdict: 'unknown', reason, assumptions: [], unreached: [] },
  unmeasuredBecause: reason,
});

function timingOf(before: VariantResult, after: VariantResult): Timing {
  const [first, second] = [before, after].map(({ cycles, instructions }) => (cycles ?? instructions)?.mean);
  if (after.speed?.ratio === undefined) return { unmeasuredBecause: after.speed?.reason };
  return { speed: after.speed, cycles: first && second ? { before: first, after: second } : undefined };
}

function differenceText({ counterexample }: Behaviour): string {
  const inputs = Object.entries(counterexample?.inputs ?? {}).map(([name, value]) => `${name} = ${value}`);
  const text = `it does not do the same${inputs.length > 0 ? `, with ${listed(inputs)}` : ''}`;
  return text.replace(/^(.{160}).+/s, '$1…');
}

/** Puts rewrites through `compare`. */
export class Checker {
  private spare: number;
  private readonly lemmaResults = memoized((request: string) => {
    const [compile, text, options] = JSON.parse(request) as [Compile, string, Partial<CompareOptions>];
    // The solver is slow with floats, and running every input needs the whole budget.
    const thrift = /float|double/.test(text) ? 1 : THRIFT;
    return this.compareTexts(
      compile,
      { 'lemma.c': text },
      { ...options, functions: ['before', 'after'], speed: false },
      thrift,
    );
  });

  constructor(
    private readonly workspace: Workspace,
    private readonly target: string | undefined,
    lines: number,
  ) {
    this.spare = SPARE.always + SPARE.forEachLine * lines;
  }

  async check(site: Site, { needsSpeed, isSlight }: { needsSpeed: boolean; isSlight: boolean }): Promise<Checked> {
    const { lemma, argument, allowance, condition } = site;
    const own = condition ? [condition] : [];
    const alone = lemma && (await this.proveLemma(site, lemma));
    const settled =
      alone && isCertain(alone)
        ? alone
        : argument
          ? ({ verdict: 'argued', argument, conditions: own } as Evidence)
          : undefined;
    const needsProof = !settled && !condition && !allowance?.tolerance;
    const isOptional = !needsSpeed && (settled !== undefined || isSlight);
    const whole = await this.compareFunction([site], {
      prove: needsProof,
      allowance: condition ? allowance : undefined,
      isOptional,
    });
    const { behaviour, ...timing } = whole;
    const differs = behaviour.verdict === 'differs';
    // An argument or a lemma that a run contradicts is wrong.
    if (settled) return differs ? differenceText(behaviour) : { ...timing, behaviour: settled };
    if (site.isAdviceOnly) return { ...timing, behaviour: { verdict: 'unknown', conditions: own } };
    const inPlace = this.evidenceFrom(site, behaviour, own);
    if (inPlace && isCertain(inPlace)) return { ...timing, behaviour: inPlace };

    const byLemma = lemma && (alone ?? (allowance && (await this.proveLemma(site, lemma, allowance))));
    if (byLemma && !(alone && differs)) return { ...timing, behaviour: byLemma };
    if (inPlace && !lemma) return { ...timing, behaviour: inPlace };
    if (differs && allowance && !lemma && !condition) {
      const { behaviour: allowed, ...allowedTiming } = await this.compareFunction([site], { prove: false, allowance });
      const evidence = this.evidenceFrom(site, allowed, [allowance.condition]);
      if (evidence) return { ...allowedTiming, behaviour: evidence };
    }
    if (differs || lemma)
      return differs ? differenceText(behaviour) : 'it does not do the same for all values of its operands';
    return `it cannot be checked: ${behaviour.reason}`;
  }

  /** Rewrites of one function that are each right may be wrong together, if each rests on the other's code. */
  async checkTogether(
    sites: readonly Site[],
    needsProof: boolean,
    needsSpeed: boolean,
  ): Promise<Timing & { isFine: boolean }> {
    const { behaviour, ...timing } = await this.compareFunction(sites, {
      prove: needsProof,
      isOptional: !needsProof && !needsSpeed,
    });
    const restsOnMemory = sites.some((site) => site.restsOnMemory);
    const evidence = this.evidenceFrom({ restsOnMemory }, behaviour, []);
    return {
      ...timing,
      isFine: needsProof ? evidence !== undefined && isCertain(evidence) : behaviour.verdict !== 'differs',
    };
  }

  private evidenceFrom(
    { restsOnMemory }: Pick<Site, 'restsOnMemory'>,
    behaviour: Behaviour,
    own: string[],
  ): Evidence | undefined {
    const { verdict } = behaviour;
    if (verdict === 'differs' || verdict === 'unknown') return undefined;
    // What the option of an allowance says, its condition says in better words.
    const inferred = conditionsIn(behaviour, restsOnMemory).filter(
      (text) => own.length === 0 || text !== 'pointers do not overlap',
    );
    return {
      verdict,
      of: 'function',
      conditions: unique([...own, ...inferred.map((text) => text.replace(/before\.\w+/, 'it'))]),
    };
  }

  private async proveLemma(
    { subject: { compile } }: Site,
    lemma: Lemma,
    allowance?: Allowance,
  ): Promise<Evidence | undefined> {
    const program = compile.program.replace(/g\+\+(?=[^/]*$)/, (found, at: number) =>
      compile.program.slice(0, at).endsWith('clan') ? 'g' : 'gcc',
    );
    const flags = keepOptions(compile.flags, (flag) =>
      /^-(m|O|-?target|-?specs|f(un)?signed-char|fshort-|fwrapv|fsingle|ffast|fno-signed)/.test(flag),
    );
    const options = {
      input: lemma.inputs,
      assume: allowance?.assume,
      tolerance: allowance?.tolerance,
      prove: SECONDS.proof,
    };
    const alike = { ...compile, program, flags, source: '', output: '' };
    const { verdict } = (
      await this.lemmaResults(JSON.stringify([alike, `#include <stdint.h>\n${lemma.text}`, options]))
    ).behaviour;
    if (verdict === 'differs' || verdict === 'unknown') return undefined;
    return {
      verdict,
      of: 'expression',
      argument: listed(lemma.known) || undefined,
      conditions: allowance ? [allowance.condition] : [],
    };
  }

  private compareFunction(
    sites: readonly Site[],
    { prove, allowance, isOptional }: { prove: boolean; allowance?: Allowance; isOptional?: boolean },
  ): Promise<Compared> {
    const { subject, host } = sites[0] as Site;
    if (!host) return Promise.resolve(unknown('it is in no one function'));
    if (host.isEndless)
      return Promise.resolve(
        unknown(`${host.name} ${host.name === 'main' ? 'is the whole program' : 'never returns'}`),
      );
    const { compile, file, text } = subject;
    if (isOptional && this.spare <= 0)
      return Promise.resolve(unknown('the time for it went to larger gains; --only gives it a turn'));
    if (isOptional) this.spare -= SPARE.forOne + linesIn(text);
    const heading = `#line 1 ${stringLiteral(Buffer.from(file))}\n`;
    const extension = path.extname(file);
    const files = { [`before${extension}`]: heading + text, [`after${extension}`]: heading + textWith(subject, sites) };
    const { tolerance, assume, noAlias } = allowance ?? {};
    const near = { ...compile, flags: ['-iquote', path.dirname(file), ...compile.flags] };
    return this.compareTexts(near, files, {
      functions: [host.symbol],
      tolerance,
      assume,
      noAlias,
      prove: prove && SECONDS.proof,
    });
  }

  /** Whatever goes wrong with one function is its own reason, and ends nothing else. */
  private async compareTexts(
    compile: Compile,
    texts: Record<string, string>,
    options: Partial<CompareOptions>,
    thrift = THRIFT,
  ): Promise<Compared> {
    const { workspace } = this;
    const folder = workspace.scratch.folder('check');
    const files = Object.keys(texts).map((name) => path.join(folder, name));
    await Promise.all(Object.values(texts).map((text, index) => writeFile(files[index] as string, text, 'latin1')));
    const patience = new AbortController();
    const timer = setTimeout(() => patience.abort(), 1000 * SECONDS.comparison);
    try {
      const { builds } = await compareThriftily(
        {
          ...{ ...options, files, compiler: compile.program, target: this.target ?? targetOf(compile) },
          compileCommands: await databaseFor(workspace, compile, files[0]),
          signal: AbortSignal.any([workspace.signal, patience.signal]),
        },
        thrift,
      );
      const [before, after] = builds[0]?.variants as [VariantResult, VariantResult];
      return { behaviour: after.behaviour as Behaviour, ...timingOf(before, after) };
    } catch (error) {
      throwIfCancelled(workspace.signal);
      if (patience.signal.aborted) return unknown(`comparing took over ${SECONDS.comparison} s`);
      if (process.env.CASSAY_DEBUG && !(error instanceof CassayError)) throw error;
      return unknown(
        (error as Error).message.split('\n')[0]?.replaceAll(`${folder}${path.sep}`, '').replace(/[.:]$/, '') ?? '',
      );
    } finally {
      clearTimeout(timer);
    }
  }
}
