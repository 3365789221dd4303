import { readSource, type Source } from '../source/text.js';
import { CassayError } from '../system/errors.js';
import type { Workspace } from '../system/workspace.js';
import { findProjectCommand, type ProjectCommand } from './compile-commands.js';
import { readAtRevision } from './revision.js';

/** A source with what its project says about building it. */
export interface Given {
  source: Source;
  /** The path whose extension tells the language. */
  file: string;
  project?: ProjectCommand;
  adaptFlags(flags: readonly string[]): string[];
}

export interface SourceRequest {
  files: string[];
  /** A git revision. The first file as it was then comes first. */
  base?: string;
  compileCommands?: string | false;
}

export async function gatherSources(
  workspace: Workspace,
  { files, base, compileCommands }: SourceRequest,
): Promise<Given[]> {
  const given: Given[] = [];
  for (const file of files) {
    const source = await readSource(file);
    const project = compileCommands === false ? undefined : await findProjectCommand(file, compileCommands);
    given.push({ source, file, project, adaptFlags: (flags) => [...flags] });
  }
  // A rewrite that is not in the project yet must be built as the original is, or the comparison would be unfair.
  const project = given.find((each) => each.project)?.project;
  if (typeof compileCommands === 'string' && !project) {
    throw new CassayError(
      'file',
      `${compileCommands} has no entry for ${files.join(' or ')}. Generate it again, or leave it out.`,
    );
  }
  for (const each of given) each.project ??= project;
  const [first] = given;
  return base === undefined || !first
    ? given
    : [{ ...first, ...(await readAtRevision(workspace, first.file, base)) }, first];
}
