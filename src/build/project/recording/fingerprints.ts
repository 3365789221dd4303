import { readFileSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { hasAssemblerIncludes } from '../../../c/text/assembler-includes.js';
import { contentKey } from '../../../support/cache.js';
import { memoize } from '../../../support/memoize.js';
import type { BuildTool } from './invocation.js';
import type { CompileStep } from './steps.js';

/** The prerequisites in a rule that the compiler has written for make. */
export function parsePrerequisites(rule: string): string[] {
  const list = rule.replaceAll('\\\n', ' ').replace(/^.*?:(\s|$)/s, '');
  const words = list.match(/(?:\\[ #]|\S)+/g) ?? [];
  return words.map((word) => word.replace(/\\([ #])/g, '$1').replaceAll('$$', '$'));
}

/** Everything in the flags that may name a file, such as a linker script, a profile or a specs file. */
export function filesNamedBy({ folder }: Pick<BuildTool, 'folder'>, flags: readonly string[]): string[] {
  const words = flags.flatMap((flag) => flag.split(/[,=]/)).map((word) => word.replace(/^-T/, ''));
  return words.filter((word) => /^[^-].*\./.test(word)).map((name) => path.resolve(folder, name));
}

/** Hashes what a step reads, to tell whether a cached output is still valid. */
export class Fingerprints {
  /** A file with `.incbin` or `.include` gets a random hash, since the compiler does not list those dependencies. */
  readonly ofFile = memoize((file: string): string => {
    if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return '';
    const bytes = readFileSync(file);
    return contentKey(bytes, hasAssemblerIncludes(bytes.toString('latin1')) ? String(Math.random()) : '');
  });

  ofCommand({ program, folder, env }: BuildTool, flags: readonly string[]): string {
    const { size, mtimeMs } = statSync(realpathSync(program));
    const files = filesNamedBy({ folder }, flags).map(this.ofFile);
    const variables = Object.entries(env).filter(([name]) => !/^(LD_LIBRARY_)?PATH$/.test(name));
    return contentKey(JSON.stringify([program, size, mtimeMs, folder, variables, flags, files]));
  }

  ofCompile(compile: CompileStep, prerequisites: readonly string[]): string {
    const files = [compile.source, ...prerequisites].map((name) => this.ofFile(path.resolve(compile.folder, name)));
    return contentKey(this.ofCommand(compile, compile.flags), compile.source, ...files);
  }
}
