import { compile, FILE_SEPARATOR, type CompileOptions } from '../../build/toolchain/build.js';
import { explainCompileFailure, preprocess } from '../../build/toolchain/preprocess.js';
import type { SourceText } from '../../c/text/source-text.js';
import { Preprocessed } from '../../c/text/tokens.js';
import { Elf, type ElfSymbol } from '../../object/elf.js';
import { CassayError } from '../../support/errors.js';
import type { Workspace } from '../../support/workspace.js';

interface CompiledFile {
  source: SourceText;
  text: string;
  symbols: readonly ElfSymbol[];
}

const isExported = ({ isDefined, isLocal }: ElfSymbol): boolean => isDefined && !isLocal;

/** Selects files as a linker selects archive members: only those that define a symbol that is still undefined. */
function selectNeededFiles(main: CompiledFile, others: CompiledFile[]): CompiledFile[] {
  const selected = [main];
  const isDefined = (name: string): boolean =>
    selected.some(({ symbols }) => symbols.some((symbol) => symbol.name === name && isExported(symbol)));
  for (const { symbols } of selected) {
    for (const { name } of symbols.filter((symbol) => !symbol.isDefined)) {
      const provider = others.find((part) => part.symbols.some((each) => each.name === name && isExported(each)));
      if (provider && !isDefined(name)) selected.push(provider);
    }
  }
  return selected;
}

/** Variables are identified by name, so two statics with the same name would be confused. */
function checkStaticNameClashes(files: CompiledFile[]): void {
  const owners = new Map<string, SourceText>();
  for (const { source, symbols } of files) {
    const statics = symbols.filter(({ kind, isDefined, isLocal }) => kind === 'object' && isDefined && isLocal);
    for (const { name } of statics) {
      const other = owners.get(name);
      if (other && /^[A-Za-z_]\w*$/.test(name))
        throw new CassayError(
          'usage',
          `--with: ${other.name} and ${source.name} both have a static ${name}. Rename one.`,
        );
      owners.set(name, source);
    }
  }
}

/** Prepends the companion files (`--with`) that a source needs to its text. `compile` splits them apart again. */
export async function withCompanions(
  workspace: Workspace,
  {
    source,
    compileOptions,
    companions,
  }: { source: SourceText; compileOptions: CompileOptions; companions: SourceText[] },
  mainText: Preprocessed,
): Promise<Preprocessed> {
  async function compileFile(each: SourceText): Promise<CompiledFile> {
    const { text } =
      each === source
        ? mainText
        : (await preprocess(workspace, { ...compileOptions, flags: each.flags ?? compileOptions.flags }, each, []))
            .text;
    const output = await compile(workspace, compileOptions, text, ['-w', '-fno-common']);
    if (!output.ok) throw await explainCompileFailure(workspace, compileOptions, each, output.messages);
    return { source: each, text, symbols: new Elf(output.bytes).symbols };
  }
  const [main, ...others] = (await Promise.all([source, ...companions].map(compileFile))) as [
    CompiledFile,
    ...CompiledFile[],
  ];
  const files = selectNeededFiles(main, others).reverse();
  checkStaticNameClashes(files);
  return new Preprocessed(files.map(({ text }) => text).join(FILE_SEPARATOR));
}
