import type { AsmSyntax } from '../../build/toolchain/targets.js';
import { sameFile } from '../../c/text/tokens.js';
import { CORES } from '../../execution/engines/cores/core-info.js';
import { reachableFunctions, userFunctions, type TranslationUnit, type Variant } from '../../execution/harness/unit.js';
import { gatherRemarks } from '../../measure/assembly/remarks.js';
import type { AssemblyFunction, Remark } from '../../measure/assembly/result.js';
import { Pipeline } from '../../pipeline/pipeline.js';
import { versionOfFile } from '../../pipeline/versions.js';
import { CassayError, catchUnsupported, Unsupported } from '../../support/errors.js';
import type { JobControl } from '../../support/job-control.js';
import { withWorkspace } from '../../support/workspace.js';

/** The fields are the options of `cassay asm`. */
export interface AssemblyOptions extends JobControl {
  file: string;
  /** The functions to list. By default, all that the file defines. */
  functions?: string[];
  target?: string;
  compiler?: string;
  flags?: string[];
  compileCommands?: string | false;
  /** The project's build, as in `['make']`. It is run to learn the file's compiler, chip and flags. */
  command?: string[];
  /** The assembly syntax on x86. `intel` by default. */
  syntax?: AsmSyntax;
  /** Also collects the compiler's optimisation remarks. */
  remarks?: boolean;
}

export interface Assembly {
  schema: 1;
  kind: 'assembly';
  target: string;
  compiler: { command: string; version: string };
  flags: string[];
  /** The source of the cycle counts. Absent if no instruction has one. */
  cycleBasis?: string;
  /** Each function is followed by its callees, unless they are listed earlier. */
  functions: AssemblyFunction[];
  remarks?: Remark[];
  warnings: string[];
}

const MAX_FUNCTIONS = 500;

/** Whether a variant can reach the remark's function, which is taken to be the last that starts at or before it. */
function concernsVariants(variants: Variant[], unit: TranslationUnit, { file, line }: Remark): boolean {
  const owner = userFunctions(unit).findLast((each) => sameFile(each.file, file) && each.line <= line);
  return owner !== undefined && variants.some((variant) => reachableFunctions(variant).includes(owner));
}

async function listFunctions(
  pipeline: Pipeline,
  { functions = [], syntax }: AssemblyOptions,
): Promise<AssemblyFunction[]> {
  const listing = await catchUnsupported(pipeline.listing({ syntax, skipsInlined: functions.length === 0 }));
  if (listing instanceof Unsupported)
    throw new CassayError('toolchain', `There is no assembly to show, because ${listing.message}.`);
  return listing;
}

/** Lists the machine code of functions. Rejects with a `CassayError`. */
export async function asm(options: AssemblyOptions): Promise<Assembly> {
  const { file, functions: names = [] } = options;
  return withWorkspace(options, async (workspace) => {
    const version = await versionOfFile(workspace, options);
    const pipeline = await Pipeline.open(workspace, { versions: [version], selection: { kind: 'listing', names } });
    const { variants, target } = pipeline;
    if (variants.length > MAX_FUNCTIONS) {
      throw new CassayError(
        'limit',
        `${file} has ${variants.length} functions, and the limit is ${MAX_FUNCTIONS}. Name some with -f.`,
      );
    }
    const { unit } = variants[0] as Variant;
    const [functions, remarks] = await Promise.all([
      listFunctions(pipeline, options),
      options.remarks ? gatherRemarks(workspace, unit, variants) : undefined,
    ]);
    const { warnings, ...build } = pipeline.build;
    const { compiler } = version.configuration;
    if (remarks && compiler.family === 'gcc' && compiler.majorVersion < 9) {
      warnings.push(`gcc ${compiler.version} does not tell what it inlines. gcc 9 and later do, and so does clang.`);
    }
    const hasCycles = functions.some(({ lines }) => lines.some((line) => line.cycles));
    return {
      schema: 1,
      kind: 'assembly',
      ...build,
      cycleBasis: hasCycles && target.runsOn.kind === 'simulator' ? CORES[target.runsOn.core].basis : undefined,
      functions,
      remarks: remarks?.filter((remark) => concernsVariants(variants, unit, remark)),
      warnings,
    };
  });
}
