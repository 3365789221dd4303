import path from 'node:path';
import { readSource, type FileAlias, type SourceText } from '../../c/text/source-text.js';
import { CassayError } from '../../support/errors.js';
import type { Workspace } from '../../support/workspace.js';
import { findProjectCommand, type ProjectCommand } from './compile-commands.js';
import { readAtRevision } from './revision.js';
import { findTarget } from '../toolchain/targets.js';
import { DEFAULT_SKETCH_TARGET, sketchCommand, sketchAsCpp, SKETCH_HEADER_FLAGS, isSketch } from './arduino.js';
import { commandsInBuild } from './recording/file-commands.js';

/** A source with what its project says about building it. */
export interface SourceFile {
  source: SourceText;
  /** The path whose extension tells the language. */
  file: string;
  project?: ProjectCommand;
  /** Other files that it is linked with. */
  companions: SourceText[];
  adaptFlags(flags: readonly string[]): string[];
}

export interface SourceRequest {
  files: string[];
  /** A git revision. The result is then the first file at that revision, followed by its current version. */
  base?: string;
  compileCommands?: string | false;
  /** A build to run, which takes the place of a database. */
  command?: string[];
  /** The first target decides the board that a sketch is built for. */
  target?: string | string[];
  with?: string[];
  /** In-memory sources, keyed by their names in `files`. */
  texts?: Record<string, string | Buffer>;
  /** The file whose folder and compile command the in-memory sources use. */
  textsBasedOn?: string;
}

async function sourceOf(file: string, { texts, textsBasedOn }: SourceRequest): Promise<SourceText> {
  const text = texts?.[file];
  const folders = textsBasedOn === undefined ? [] : [path.dirname(path.resolve(textsBasedOn))];
  return text === undefined ? readSource(file) : { name: file, folders, bytes: Buffer.from(text) };
}

/** Returns how each file is compiled, as far as the build or a database tells. */
async function projectCommandsOf(
  workspace: Workspace,
  request: SourceRequest,
): Promise<(ProjectCommand | undefined)[]> {
  const { files, command = [], compileCommands, texts, textsBasedOn } = request;
  if (command.length > 0) return commandsInBuild(workspace, command, files);
  const lookUp = async (file: string | undefined): Promise<ProjectCommand | undefined> =>
    compileCommands === false || file === undefined ? undefined : findProjectCommand(file, compileCommands);
  return Promise.all(files.map((file) => lookUp(texts ? textsBasedOn : file)));
}

async function asCpp(sketch: SourceFile, { target = [] }: SourceRequest): Promise<SourceFile> {
  const [board = DEFAULT_SKETCH_TARGET] = [target].flat();
  const project = sketch.project ?? sketchCommand(findTarget(board).name);
  return {
    ...sketch,
    source: { ...sketch.source, bytes: await sketchAsCpp(sketch.source.bytes) },
    project: { ...project, flags: [...project.flags, ...SKETCH_HEADER_FLAGS] },
  };
}

/** A candidate would take the baseline's place, so its name and folder must not show in its code. */
function asVersionsOfFirst(files: SourceFile[]): SourceFile[] {
  const [first, second] = files;
  if (!first || !second) return files;
  const { name, folders, bytes } = first.source;
  const [home] = folders;
  const paths = new Map(files.flatMap(({ source }) => source.folders.map((each) => [each, home ?? each] as const)));
  const aliasOf = (file: SourceFile): FileAlias => (file === first ? { name, paths } : { name, paths, bytes });
  return files.map((file) => ({ ...file, source: { ...file.source, standsFor: aliasOf(file) } }));
}

export async function gatherSources(workspace: Workspace, request: SourceRequest): Promise<SourceFile[]> {
  const { files, base, compileCommands } = request;
  const companions = await Promise.all((request.with ?? []).map((file) => sourceOf(file, request)));
  const sources: SourceText[] = [];
  for (const file of files) sources.push(await sourceOf(file, request));
  const commands = await projectCommandsOf(workspace, request);
  // A rewrite that is not in the project yet must be built as the original is, or the comparison would be unfair.
  const project = commands.find((each) => each);
  if (typeof compileCommands === 'string' && !project) {
    throw new CassayError(
      'file',
      `${compileCommands} has no entry for ${files.join(' or ')}. Generate it again, or leave it out.`,
    );
  }
  const sourceFiles = sources.map((source, index): SourceFile => ({
    source,
    file: files[index] as string,
    project: commands[index] ?? project,
    companions,
    adaptFlags: (flags) => [...flags],
  }));
  const [first] = sourceFiles;
  const versions =
    base === undefined || !first
      ? asVersionsOfFirst(sourceFiles)
      : [{ ...first, ...(await readAtRevision(workspace, first, base)) }, first];
  return Promise.all(versions.map((each) => (isSketch(each.file) ? asCpp(each, request) : each)));
}
