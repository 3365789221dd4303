import path from 'node:path';
import { isSketch, SKETCH_HEADER_FLAGS, sketchAsCpp } from '../../build/project/arduino.js';
import { compileOptionsFor } from '../../build/project/build-configuration.js';
import type { ProjectUnit } from '../../build/project/copies/units.js';
import {
  compile,
  firstSuccessfulCompile,
  inspectionFlags,
  type CompileOptions,
  type ToolOutput,
} from '../../build/toolchain/build.js';
import { codeFlagsOf } from '../../build/toolchain/flags.js';
import { explainCompileFailure, preprocess } from '../../build/toolchain/preprocess.js';
import { hasAssemblerIncludes } from '../../c/text/assembler-includes.js';
import { stringLiteral } from '../../c/text/literals.js';
import { readText, SOURCE_LIMIT_BYTES, type FileAlias } from '../../c/text/source-text.js';
import { Preprocessed } from '../../c/text/tokens.js';
import {
  compileUnoptimised,
  readObject,
  userFunctions,
  withoutInline,
  type TranslationUnit,
} from '../../execution/harness/unit.js';
import { AtomGraph } from '../../object/atoms.js';
import { Declarations, type FunctionDeclaration } from '../../object/dwarf/declarations.js';
import { Elf } from '../../object/elf.js';
import { contentKey } from '../../support/cache.js';
import { Unsupported } from '../../support/errors.js';
import { unique } from '../../support/text.js';
import { listFolder } from '../../support/which.js';
import type { Workspace } from '../../support/workspace.js';
import type { Version } from '../request.js';
import { resolveVersion, type VersionData } from '../versions.js';

/** A unit of a project that has been preprocessed. */
export interface PreprocessedUnit {
  origin: ProjectUnit;
  data: VersionData;
  version: Version;
  compileOptions: CompileOptions;
  text: Preprocessed;
  /** A hash of the compiler and of the flags that still matter after preprocessing. */
  commandKey: string;
  /** A hash of all that decides its code. Comments, layout and the names of files are left out. */
  codeKey: string;
}

export interface CompiledUnit extends PreprocessedUnit {
  /** Unoptimised, so that each function has code of its own. */
  plain: TranslationUnit;
  /** As the project builds it, but for link-time optimisation. */
  optimised: AtomGraph;
  /** The user's functions, by symbol. */
  functions: Map<string, FunctionDeclaration>;
}

/** What the user has said about the compiler, which counts after the project's own command. */
export type CompilerOverrides = Pick<VersionData, 'target' | 'compiler' | 'flags'>;

/** A deleting destructor and a thunk only wrap a function that the user wrote. */
const WRAPPER_SYMBOL = /^_Z.*D0Ev$|^_ZT[hvc]/;

/** The IDE joins the tabs of a sketch, the main one first. */
async function readSketch({ location, copy }: ProjectUnit): Promise<Buffer> {
  const folder = path.dirname(location);
  const tabs = listFolder(folder).filter(isSketch).sort();
  const parts: Buffer[] = [];
  for (const file of unique([location, ...tabs.map((name) => path.join(folder, name))])) {
    const name = stringLiteral(Buffer.from(copy.original(file)));
    if (file !== location) parts.push(Buffer.from(`\n#line 1 ${name}\n`));
    parts.push(await readText(file, SOURCE_LIMIT_BYTES));
  }
  return sketchAsCpp(Buffer.concat(parts));
}

const readUnit = (unit: ProjectUnit): Promise<Buffer> =>
  isSketch(unit.file) ? readSketch(unit) : readText(unit.location, SOURCE_LIMIT_BYTES);

export function headersOf({ text }: Preprocessed): string[] {
  return unique([...text.matchAll(/^# \d+ "(\/.*)" 1/gm)].map(([, file = '']) => file));
}

/** `successor` is the unit that one of the base has become. Its name and line numbers are used for both. */
export async function preprocessUnit(
  workspace: Workspace,
  origin: ProjectUnit,
  { name, successor, overrides }: { name: string; successor?: ProjectUnit; overrides: CompilerOverrides },
): Promise<PreprocessedUnit> {
  const { copy, file, location, command } = origin;
  const standsFor: FileAlias = {
    name: (successor ?? origin).spelledName,
    paths: new Map(),
    bytes: successor && (await readUnit(successor)),
    copyPrefix: copy.prefix,
  };
  const source = { name, folders: [path.dirname(location)], bytes: await readUnit(origin), standsFor };
  const project =
    command && isSketch(file) ? { ...command, flags: [...command.flags, ...SKETCH_HEADER_FLAGS] } : command;
  const data: VersionData = { ...overrides, source, file, project, companions: [] };
  const version = await resolveVersion(workspace, data);
  const { compileOptions } = compileOptionsFor(version.file, version.configuration);
  const { text } = await preprocess(workspace, compileOptions, source, []);
  const shared = [file, ...headersOf(text)].find((each) => copy.isSharedOutput(each));
  if (shared !== undefined)
    throw new Unsupported(
      `the build generates ${shared} outside the project, where one version overwrites the other's`,
    );
  const { compiler, language, flags } = compileOptions;
  const commandKey = contentKey(
    JSON.stringify([compiler.version, compiler.targetFlags, language]),
    copy.original(codeFlagsOf(flags).join(' ')),
  );
  const codeKey = contentKey(
    commandKey,
    text.text.replace(/^(# \d.*)?\n/gm, ''),
    // The assembler reads these files, so the text does not tell whether they have changed.
    hasAssemblerIncludes(text.text) ? (origin.digest ?? copy.prefix) : '',
  );
  return { origin, data, version, compileOptions, text, commandKey, codeKey };
}

/** Throws a `CassayError` if the unit does not compile. */
export async function compileUnit(workspace: Workspace, unit: PreprocessedUnit): Promise<CompiledUnit> {
  const { compileOptions, text, data } = unit;
  // Without merging, all string literals of unoptimised code would be one atom.
  const unoptimised = (code: string) => (): Promise<ToolOutput> =>
    compileUnoptimised(workspace, compileOptions, code, ['-fmerge-constants']);
  const outputs = await Promise.all([
    firstSuccessfulCompile([unoptimised(withoutInline(text)), unoptimised(text.text)]),
    compile(workspace, compileOptions, text.text, [...inspectionFlags(compileOptions.compiler), '-g0']),
  ]);
  const objects: Elf[] = [];
  for (const output of outputs) {
    if (!output.ok) throw await explainCompileFailure(workspace, compileOptions, data.source, output.messages);
    objects.push(readObject(output, compileOptions));
  }
  const [plainObject, optimisedObject] = objects as [Elf, Elf];
  const plain: TranslationUnit = {
    source: data.source,
    compileOptions,
    text,
    expansions: new Map(),
    hasExceptions: false,
    graph: new AtomGraph(plainObject),
    declarations: new Declarations(plainObject, compileOptions.language),
  };
  const isWritten = ({ symbol, name }: FunctionDeclaration): boolean =>
    !WRAPPER_SYMBOL.test(symbol) && !symbol.startsWith('_ZZ') && !name.includes('lambda');
  const functions = new Map(
    userFunctions(plain)
      .filter(isWritten)
      .map((each) => [each.symbol, each]),
  );
  return { ...unit, plain, optimised: new AtomGraph(optimisedObject), functions };
}
