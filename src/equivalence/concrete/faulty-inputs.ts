import type { Fault } from '../spec/result.js';
import type { TestInput } from '../spec/inputs/test-input.js';
import type { TestResult } from './test-result.js';

const MAX_KEPT = { faults: 16, inputsPerFault: 256, bytes: 4e6 };

/** The undefined behaviour or crash for which an input was discarded, if its cause is known. */
export function faultOf({ discarded }: TestResult): Fault | undefined {
  const cause = discarded?.cause;
  if (cause?.kind === 'crashed') return cause;
  return cause?.kind === 'undefined' && cause.fault !== 'changes-with-optimisation' ? cause : undefined;
}

/** Equal for two faults of one kind on one line. */
export function faultKey(fault: Fault): string {
  return [fault.kind === 'undefined' ? fault.fault : fault.kind, fault.place?.file, fault.place?.line].join();
}

/** Keeps some inputs for each fault of the baseline, since a candidate may have fixed it. */
export class FaultyInputs {
  private readonly byFault = new Map<string, { fault: Fault; inputs: TestInput[] }>();
  private bytes = 0;

  /** The faults in the order in which they were met. */
  get groups(): { fault: Fault; inputs: readonly TestInput[] }[] {
    return [...this.byFault.values()];
  }

  add(result: TestResult): void {
    const fault = faultOf(result);
    const { input, bytes } = result.testCase;
    if (!fault || input.overlap || input.interferenceSeed !== undefined) return;
    const key = faultKey(fault);
    const group = this.byFault.get(key);
    if (!group && this.byFault.size < MAX_KEPT.faults) this.byFault.set(key, { fault, inputs: [input] });
    if (!group || group.inputs.length >= MAX_KEPT.inputsPerFault || this.bytes > MAX_KEPT.bytes) return;
    group.inputs.push(input);
    this.bytes += bytes;
  }
}
