import type { InputRoot } from '../spec/inputs/space.js';
import { readBits, readScalar, type TestInput } from '../spec/inputs/test-input.js';
import type { Counterexample } from '../spec/result.js';
import { runInputs } from './batches.js';
import type { TestContext } from './context.js';
import type { Witness } from './findings.js';
import { Fuzzer } from './fuzzer.js';
import { formatValue } from './outcomes/format-values.js';
import { hex } from './outcomes/observed-side.js';

const OTHER_VALUES_TRIED = 8;
const MAX_GLOBALS_EXAMINED = 32;
const MAX_BYTES_SHOWN = 64;

type GlobalRoot = Extract<InputRoot, { kind: 'global' }>;

/**
 * Shrinking leaves a global at its initial value wherever it can, and the input then does not mention it. This finds
 * those that the difference depends on all the same, such as a mode that must be 0: some other value hides it.
 */
async function findRelevant(
  { generator, context: { space } }: Fuzzer,
  input: TestInput,
  allDiffer: (inputs: TestInput[]) => Promise<boolean>,
): Promise<GlobalRoot[]> {
  const unset = [...space.roots.entries()].filter(
    ([index, root]) => root.kind === 'global' && !input.roots[index] && !space.volatileGlobals.has(root.global.key),
  );
  if (unset.length === 0) return [];
  const donors = Array.from({ length: OTHER_VALUES_TRIED }, (_, index) =>
    generator.generate(index % 2 === 0 ? 'tiny' : 'uniform'),
  );
  const relevant: GlobalRoot[] = [];
  for (const [index, root] of unset.slice(0, MAX_GLOBALS_EXAMINED)) {
    const others = donors.flatMap((donor) =>
      donor?.roots[index] ? { ...input, roots: input.roots.with(index, donor.roots[index]) } : [],
    );
    if (!(await allDiffer(others))) relevant.push(root as GlobalRoot);
  }
  return relevant;
}

/** The initial value as C, unless it is long, holds addresses or is set by a constructor. */
function formatInitialValue({ global: { initial }, element }: GlobalRoot): string | undefined {
  if (!initial || initial.length > MAX_BYTES_SHOWN) return undefined;
  if (element.kind === 'integer') return String(readScalar(initial, 0, element));
  return formatValue(element, initial, 0, ({ kind, size }, offset) => {
    if (kind === 'record') return '{}';
    const address = readBits(initial, offset, size);
    return address === 0n ? 'NULL' : hex(address);
  });
}

/** The globals that a counterexample needs at their initial values, as its `inputs` and `setup` show them. */
export async function relevantInitialValues(
  context: TestContext,
  fuzzer: Fuzzer,
  candidate: number,
  { inputs: [input], isSequence, finding, limits }: Witness,
): Promise<Pick<Counterexample, 'inputs' | 'setup'>> {
  const shown: Pick<Counterexample, 'inputs' | 'setup'> = { inputs: {}, setup: [] };
  // A sequence starts from the initial state by definition, and each replay of a hang takes seconds.
  if (!input || isSequence || finding.aspect === 'termination') return shown;
  const runLimits = { ...fuzzer.limits, ...limits, candidates: [candidate] };
  const allDiffer = async (inputs: TestInput[]): Promise<boolean> =>
    (await runInputs(context, inputs, runLimits)).every(({ findings }) => findings[candidate]);
  for (const root of await findRelevant(fuzzer, input, allDiffer)) {
    const value = formatInitialValue(root);
    if (value !== undefined) shown.inputs[root.name] = value;
    shown.setup.push(
      value === undefined ? `// ${root.name} has its initial value` : `${root.name} = ${value}; // its initial value`,
    );
  }
  return shown;
}
