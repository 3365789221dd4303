import type { Workload } from '../../engines/engine.js';
import type { Cell, Input } from '../inputs/cells.js';
import type { Wishes } from '../inputs/generator.js';
import type { Case } from '../inputs/layout.js';
import { LONGEST_TIMED_LENGTH, type Style } from '../inputs/scalars.js';
import type { Judgement } from '../judge.js';
import type { Search } from '../search.js';

/** Inputs to time the variants on. Every variant is known to finish on each, with no undefined behaviour. */
export interface TimingInputs extends Workload {
  /** How they were drawn, in words. */
  description: string;
}

const MOST_CALLS = 8192;
const MOST_SLICES = 8;
/** A slice is long enough to time well, and its buffers stay in the second-level cache. */
const SLICE = { steps: 150_000, bytes: 128 * 1024, calls: 2048 };
const PROBE_SIZE = 16;
const EFFORT = 60e6;
/** Larger globals are too dear to set before every call. */
const LARGEST_RESET_GLOBAL = 2048;

const DESCRIPTIONS: [Style, string][] = [
  ['even', 'drawn evenly from their ranges'],
  ['modest', 'with numbers up to 1,000, since larger ones overflow or take too long'],
  ['tiny', 'with numbers up to 16, since larger ones overflow or take too long'],
  ['searching', 'like those of the tests, since evenly drawn ones are seldom valid'],
];

/** What all calls have in common: the results of stubs, standard input, and globals that are large. */
function sharedRoots({ space }: Search, model: Input): Map<number, Cell> {
  const shared = new Map<number, Cell>();
  for (const [index, root] of space.roots.entries()) {
    const cell = model.roots[index];
    const isCommon =
      root.kind === 'global'
        ? root.element.size > LARGEST_RESET_GLOBAL
        : root.kind === 'pool' || root.kind === 'standard input';
    if (cell && isCommon && !root.element.holdsPointer) shared.set(index, cell);
  }
  return shared;
}

function changesSharedGlobal({ subject, baseline }: Judgement, shared: ReadonlyMap<number, Cell>): boolean {
  const { blocks } = baseline.observe();
  const cells = [...shared.values()];
  return subject.cells.some(
    (cell, index) => cells.includes(cell) && blocks[index] && Buffer.compare(blocks[index], cell.bytes) !== 0,
  );
}

function devicesIn({ baseline }: Judgement): number[] {
  const observation = baseline.observe();
  const addresses = observation.events.flatMap((event) => ('address' in event ? [event.address] : []));
  return addresses.filter((address) => observation.regionsAt(address).length === 0);
}

class Drawing {
  readonly cases: Case[] = [];
  readonly devices = new Set<number>();
  /** Inputs that the user ruled out are not held against a style. */
  tried = 0;
  steps = 0;
  changesShared = false;
  private readonly wishes: Wishes & { shared: ReadonlyMap<number, Cell> };

  constructor(
    private readonly search: Search,
    private readonly style: Style,
  ) {
    const model = search.generator.generate(style, { isPlain: true });
    this.wishes = { isPlain: true, shared: model ? sharedRoots(search, model) : new Map() };
  }

  async draw(count: number): Promise<void> {
    const { search } = this;
    const inputs = Array.from({ length: count }, () => search.generator.generate(this.style, this.wishes) ?? []).flat();
    for (const judgement of await search.test(inputs, { candidates: search.candidates })) {
      if (judgement.setAside?.reason !== 'assumption') this.tried++;
      if (judgement.timeableSteps === undefined || judgement.setAside) continue;
      this.cases.push(judgement.subject);
      this.steps += judgement.timeableSteps;
      if (this.cases.length <= PROBE_SIZE) this.changesShared ||= changesSharedGlobal(judgement, this.wishes.shared);
      if (search.judge.leading === 'traced') devicesIn(judgement).forEach((address) => this.devices.add(address));
    }
  }

  get callsInSlice(): number {
    const sharedBytes = [...this.wishes.shared.values()].reduce((total, cell) => total + cell.bytes.length, 0);
    const bytes =
      this.cases.reduce((total, each) => total + Math.max(each.bytes - sharedBytes, 1), 0) / this.cases.length;
    const fitting = Math.min(SLICE.calls, (SLICE.steps * this.cases.length) / (this.steps + 1), SLICE.bytes / bytes);
    const isOneAtATime =
      this.changesShared || this.search.space.plan.isProgram || this.search.judge.leading === 'measured';
    return isOneAtATime ? 1 : Math.max(1, Math.floor(fitting));
  }

  get wanted(): number {
    return Math.min(MOST_CALLS, MOST_SLICES * this.callsInSlice);
  }
}

/** Gives nothing if there is no kind of input on which all the variants finish. */
export async function drawTimingInputs(search: Search): Promise<TimingInputs | undefined> {
  for (const [style, description] of DESCRIPTIONS) {
    const drawing = new Drawing(search, style);
    const end = search.effort + EFFORT;
    let size = 1;
    do await drawing.draw((size = Math.min(search.batchSize(size), 256)));
    while (drawing.tried < PROBE_SIZE && search.effort < end - 0.75 * EFFORT);
    const leastShare = style === 'searching' ? 0 : 0.25;
    if (drawing.cases.length <= leastShare * drawing.tried) continue;

    while (drawing.cases.length < drawing.wanted && search.effort < end) {
      await drawing.draw((size = Math.min(search.batchSize(size), drawing.wanted - drawing.cases.length + 1)));
    }
    const calls = drawing.cases.slice(0, drawing.wanted).map((each) => each.call);
    const hasLengths = search.space.parameters.fields.some(
      ({ shape }) => shape.kind === 'integer' && shape.isLength && !shape.isDescribed,
    );
    const lengths = style === 'even' && hasLengths ? `, with lengths up to ${LONGEST_TIMED_LENGTH}` : '';
    return {
      calls,
      callsInSlice: drawing.callsInSlice,
      devices: [...drawing.devices],
      stepLimit: search.stepLimit,
      description: description + lengths,
    };
  }
  return undefined;
}
