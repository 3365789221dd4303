import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import pLimit, { type LimitFunction } from 'p-limit';
import { stringLiteral } from '../../source/literals.js';
import { contentKey, type Cache } from '../../system/cache.js';
import { CassayError, throwIfCancelled } from '../../system/errors.js';
import { describeEnding, type Ending } from '../../system/process.js';
import { Shells } from '../../system/shells.js';
import { which } from '../../system/which.js';
import { shellWords } from '../../system/words.js';
import type { Workspace } from '../../system/workspace.js';
import { filesNamedBy, Fingerprints, prerequisitesIn } from './fingerprints.js';
import { isNamedAs, type Tool } from './invocation.js';
import type { Recording } from './recording.js';
import type { ReplayOptions } from './request.js';
import { flagsOf, inputsOf, placeOf, sourceFileOf, type Compile, type Input, type Link, type Step } from './steps.js';

export interface ReplaySetting {
  /** What goes before each compile, such as distcc. */
  launcher?: string[];
  /** How many compiles run at once. */
  jobs?: number;
}

/** A step did not make its product. */
export class StepFailure extends Error {
  constructor(
    readonly step: Step,
    readonly ending: Ending,
  ) {
    super(ending.stderr.trim() || `${path.basename(step.program)} ${describeEnding(ending)}`);
  }
}

export interface Made {
  bytes: Buffer;
  hash: string;
}

export type Objects = ReadonlyMap<Compile, Made>;

export interface Linked {
  image: Buffer;
  map: string;
  /** By how much it does not fit the regions of its linker script; 0 where an old linker does not say. */
  overflow?: number;
}

export interface CompileRequest {
  /** They go after its own. */
  flags: readonly string[];
  /** With its debug information, on this machine, and from no cache: as the project's build would. */
  isExact?: boolean;
  /** In place of its source. */
  text?: Buffer;
  /** Once this is aborted, the compile is not started, and rejects. */
  abandoned?: AbortSignal;
}

/** A step that takes this much longer than it first did is taken to hang. */
const PATIENCE = { factor: 10, leastMilliseconds: 10_000, atFirstMilliseconds: 600_000 };
const MOST_JOBS = 1024;
const LINES_OF_A_FAILURE = 12;
const OVERFLOW = /overflowed by (\d+) byte/g;
const ABOUT_ROOM =
  /will not fit in region|overflowed by|is not within region|ld returned|linker command failed|overlaps section/;
const ABOUT_FAILURE = /error|undefined|truncated|multiple definition|cannot/i;
const isDebugFlag = (flag: string): boolean => /^-g(?!cc-)/.test(flag);

/** Deep, so that "../x.h" finds nothing near the copy and goes on to the source's own folder. */
const copyIn = (folder: string, { source }: Compile): string =>
  path.join(folder, 'in/in/in/in/in/in', path.basename(source));

/** Writes a text that passes for a source, in `__FILE__` too. Gives the flags that it needs, and then its path. */
function standIn(folder: string, compile: Compile, text: Buffer): string[] {
  const copy = copyIn(folder, compile);
  rmSync(path.dirname(copy), { recursive: true, force: true });
  mkdirSync(path.dirname(copy), { recursive: true });
  writeFileSync(copy, Buffer.concat([Buffer.from(`#line 1 ${stringLiteral(Buffer.from(compile.source))}\n`), text]));
  return ['-iquote', path.dirname(compile.source), copy];
}

/** Reads a product and removes it, so that it cannot pass for the next one. */
function taken(file: string): Buffer {
  const bytes = readFileSync(file);
  rmSync(file);
  return bytes;
}

/** Runs the steps of a recording again, with their outputs in scratch folders. */
export class Replay {
  /** The compiles that the launcher failed at, and this machine did not. */
  launcherFailures = 0;
  /** These are known once `compileAsRecorded` has run. */
  readonly filesRead = new Set<string>();
  readonly filesIncluded = new Set<string>();
  readonly jobs: number;
  private readonly fingerprints = new Fingerprints();
  private readonly keys = new Map<Compile, string>();
  private readonly firstTimes = new Map<Step, number>();
  private readonly cache: Cache;
  private readonly onThisMachine: LimitFunction;
  private readonly onAnyMachine: LimitFunction;
  private readonly shells: Shells;
  /** Folders are used again, since making and removing them is slow. */
  private readonly freeFolders: string[] = [];

  constructor(
    private readonly workspace: Workspace,
    readonly recording: Recording,
    private readonly setting: ReplaySetting = {},
  ) {
    const cores = availableParallelism();
    this.jobs = setting.jobs ?? cores;
    this.onThisMachine = pLimit(setting.launcher ? Math.min(cores, this.jobs) : this.jobs);
    this.onAnyMachine = pLimit(this.jobs);
    this.cache = workspace.cache.part('builds');
    const env = { ...process.env, LC_ALL: 'C', TMPDIR: workspace.scratch.folder('tools'), MAKEFLAGS: undefined };
    this.shells = new Shells(env, workspace.signal);
  }

  /** Changes with whatever the image is made from. It is known once `compileAsRecorded` has run. */
  get key(): string {
    const ofStep = (step: Step): string => {
      if (step.kind === 'compile') return this.keys.get(step) as string;
      const inputs = inputsOf(step).map((each) =>
        each.step ? ofStep(each.step) : this.fingerprints.ofFile(each.file),
      );
      return contentKey(this.fingerprints.ofCommand(step, step.kind === 'link' ? flagsOf(step) : []), ...inputs);
    };
    return ofStep(this.recording.link);
  }

  /** Also learns which files each compile reads. */
  async compileAsRecorded(): Promise<Objects> {
    const entries = this.recording.compiles.map((compile) =>
      this.inFolder(async (folder) => {
        const rule = path.join(folder, 'rule');
        const made = await this.runCompile(compile, [...compile.flags, '-MD', '-MF', rule], folder, []);
        const read = existsSync(rule) ? prerequisitesIn(taken(rule).toString()) : [];
        const own = sourceFileOf(compile);
        for (const file of read.map((name) => placeOf(compile.folder, name))) {
          if (file !== own && file !== copyIn(folder, compile)) this.filesIncluded.add(file);
        }
        this.filesRead.add(own);
        this.keys.set(
          compile,
          contentKey(
            this.fingerprints.ofCompile(
              compile,
              read.filter((name) => name !== copyIn(folder, compile)),
            ),
            ...(this.setting.launcher ?? []),
          ),
        );
        return [compile, made] as const;
      }),
    );
    const objects = new Map(await Promise.all(entries));
    const { link } = this.recording;
    for (const file of [...this.filesIncluded, ...filesNamedBy(link, flagsOf(link))]) this.filesRead.add(file);
    return objects;
  }

  /** Debug information names the flags, so without it equal code gives equal objects. */
  async compile(compile: Compile, { flags, isExact, abandoned, text = compile.text }: CompileRequest): Promise<Made> {
    const own = isExact ? compile.flags : compile.flags.filter((flag) => !isDebugFlag(flag));
    const key = isExact ? undefined : contentKey(this.keys.get(compile) as string, text ?? '', ...flags);
    const cached = key && (await this.cache.read(key));
    if (cached) return { bytes: cached, hash: contentKey(cached) };
    const made = await this.onAnyMachine(() => {
      throwIfCancelled(abandoned);
      const launcher = isExact ? [] : (this.setting.launcher ?? []);
      return this.inFolder((folder) => this.runCompile(compile, [...own, ...flags], folder, launcher, text));
    });
    if (key) await this.cache.write(key, made.bytes);
    return made;
  }

  /** An image that is too large for its linker script is made all the same. */
  link(objects: Objects, flags: readonly string[], wantsMap = false): Promise<Linked> {
    return this.inFolder(async (folder) => {
      const { link } = this.recording;
      const map = path.join(folder, 'image.map');
      const more = [
        ...flags,
        ...(wantsMap ? [`-Map=${map}`, '--cref'].flatMap((option) => this.forLinker(option)) : []),
      ];
      const [image, args] = [
        path.join(folder, 'image.elf'),
        await this.linkArguments(link, objects, folder, new Map()),
      ];
      let ending = await this.runStep(link, [...args, ...more, '-o', image]);
      const { ok, stderr } = ending;
      const complaints = stderr.split('\n').filter((line) => ABOUT_FAILURE.test(line) && !ABOUT_ROOM.test(line));
      if (!ok && /will not fit in region/.test(stderr) && complaints.length === 0)
        ending = await this.runStep(link, [...args, ...more, ...this.forLinker('--noinhibit-exec'), '-o', image]);
      if (!ending.ok) throw new StepFailure(link, ending);
      const overflow = ok
        ? undefined
        : [...stderr.matchAll(OVERFLOW)].reduce((sum, [, bytes]) => sum + Number(bytes), 0);
      return { image: taken(image), map: wantsMap && existsSync(map) ? taken(map).toString() : '', overflow };
    });
  }

  private forLinker(option: string): string[] {
    return isNamedAs('linker', this.recording.link.program) ? [option] : ['-Xlinker', option];
  }

  private async linkArguments(
    link: Link,
    objects: Objects,
    folder: string,
    done: Map<Step, string>,
  ): Promise<string[]> {
    const args: string[] = [];
    for (const word of link.words)
      args.push(typeof word === 'string' ? word : await this.place(word, objects, folder, done));
    return args;
  }

  /** Makes an input. Its path ends as the project's own does, since linker scripts choose files by name. */
  private async place(
    { file, step }: Input,
    objects: Objects,
    folder: string,
    done: Map<Step, string>,
  ): Promise<string> {
    if (!step) return file;
    if (done.has(step)) return done.get(step) as string;
    const mirrored = path.join(folder, file);
    const output = [...done.values()].includes(mirrored) ? path.join(folder, `${done.size}`, file) : mirrored;
    done.set(step, output);
    mkdirSync(path.dirname(output), { recursive: true });
    rmSync(output, { force: true });
    if (step.kind === 'compile') {
      writeFileSync(output, (objects.get(step) as Made).bytes);
      return output;
    }
    const args =
      step.kind === 'link'
        ? [...(await this.linkArguments(step, objects, folder, done)), '-o', output]
        : ['qcs', output];
    for (const member of step.kind === 'archive' ? step.members : [])
      args.push(await this.place(member, objects, folder, done));
    const ending = await this.runStep(step, args);
    if (!ending.ok) throw new StepFailure(step, ending);
    return output;
  }

  private async runCompile(
    compile: Compile,
    flags: string[],
    folder: string,
    launcher: string[],
    text = compile.text,
  ): Promise<Made> {
    const object = path.join(folder, path.basename(compile.output));
    const source = text ? standIn(folder, compile, text) : [compile.source];
    const args = [...source.slice(0, -1), ...flags, '-c', ...source.slice(-1), '-o', object];
    const remotely = launcher.length > 0 ? await this.runLaunched(compile, args, launcher) : undefined;
    const ending = remotely?.ok ? remotely : await this.runStep(compile, args);
    if (!ending.ok) throw new StepFailure(compile, ending);
    if (remotely && !remotely.ok) this.launcherFailures++;
    const bytes = taken(object);
    return { bytes, hash: contentKey(bytes) };
  }

  private runLaunched(compile: Compile, args: string[], [program = '', ...words]: string[]): ReturnType<Shells['run']> {
    // A server knows its compilers by name.
    const name = path.basename(compile.program);
    const compiler = which(name, { searched: compile.env.PATH }) === compile.program ? name : compile.program;
    return this.start(compile, { ...compile, program }, [...words, compiler, ...args]);
  }

  private runStep(step: Step, args: string[]): ReturnType<Shells['run']> {
    return this.onThisMachine(async () => {
      const started = performance.now();
      const ending = await this.start(step, step, args);
      if (!this.firstTimes.has(step)) this.firstTimes.set(step, performance.now() - started);
      return ending;
    });
  }

  private start(step: Step, { program, folder, env }: Tool, args: string[]): ReturnType<Shells['run']> {
    const { factor, leastMilliseconds, atFirstMilliseconds } = PATIENCE;
    // With link-time optimisation, the link does the work of all the compiles.
    const times = step.kind === 'link' ? [...this.firstTimes.values()] : [this.firstTimes.get(step) ?? 0];
    const usual = times.reduce((total, time) => total + time, 0);
    const milliseconds = this.firstTimes.has(step) ? Math.max(leastMilliseconds, factor * usual) : atFirstMilliseconds;
    return this.shells.run({ program, args, folder, env, milliseconds });
  }

  private async inFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
    const folder = this.freeFolders.pop() ?? this.workspace.scratch.folder('build');
    try {
      return await work(folder);
    } finally {
      this.freeFolders.push(folder);
    }
  }
}

export function replaySetting({ launcher, jobs }: ReplayOptions): ReplaySetting {
  if (jobs !== undefined && !(Number.isInteger(jobs) && jobs >= 1 && jobs <= MOST_JOBS))
    throw new CassayError('usage', `--jobs takes a whole number from 1 to ${MOST_JOBS}.`);
  if (launcher === undefined) return { jobs };
  const [name = '', ...words] = shellWords(launcher, '--launcher');
  const program = which(name);
  if (!program) throw new CassayError('toolchain', `--launcher: cannot find ${name}. Install it, or check the name.`);
  return { jobs, launcher: [program, ...words] };
}

/** For a failure of the build as it was recorded. */
export function explainStepFailure(error: unknown): never {
  if (!(error instanceof StepFailure)) throw error;
  const { step, message } = error;
  const what =
    step.kind === 'compile' ? `${step.source} does not compile` : `${path.basename(step.output)} does not link`;
  const lines = message.split('\n').slice(0, LINES_OF_A_FAILURE).join('\n');
  throw new CassayError('compile', `As it is, ${what}. Mend that first.\n${lines}`);
}
