import { Writer } from '../../binary/writer.js';
import { MIB } from '../../system/process.js';
import type { Ending } from '../engine.js';
import { writeRecord, type RecordKind } from '../records.js';

const TRACE_LIMIT_BYTES = MIB;
const NOTHING = new Uint8Array();

export interface Ended {
  ending: Ending;
  detail: string;
  /** The address of the code at fault. */
  position: number;
}

/** Writes down one call after another. */
export class Recorder {
  ended?: Ended;
  private readonly writer = new Writer();
  private wereInterruptsOn = true;

  constructor(
    private readonly processor: { readonly position: number; readonly areInterruptsOn: boolean; halt(): void },
  ) {}

  start(): void {
    this.writer.length = 0;
    this.ended = undefined;
  }

  /** The state of the interrupts from here on is what later events are held against. */
  assumeInterrupts(areOn: boolean): void {
    this.wereInterruptsOn = areOn;
  }

  end(ending: Ending, detail = '', position = this.processor.position): void {
    this.ended ??= { ending, detail, position };
    this.processor.halt();
  }

  /** Something that the world outside can see. */
  event(kind: RecordKind, subject: number, bytes: Uint8Array = NOTHING): void {
    if (this.ended) return;
    this.noteInterrupts();
    this.add(kind, subject, bytes);
    if (this.writer.length > TRACE_LIMIT_BYTES) this.end('unfinished', 'events');
  }

  /** Compilers switch interrupts off and on for their own ends, so only their state at an event, or at the end, counts. */
  noteInterrupts(): void {
    const { areInterruptsOn } = this.processor;
    if (areInterruptsOn === this.wereInterruptsOn) return;
    this.wereInterruptsOn = areInterruptsOn;
    this.add('effect', 0, Buffer.from(`${areInterruptsOn ? 'enables' : 'disables'} interrupts`));
  }

  add(kind: RecordKind, subject: number, bytes: Uint8Array = NOTHING): void {
    writeRecord(this.writer, kind, subject, bytes);
  }

  records(): Buffer {
    return Buffer.from(this.writer.finish());
  }
}
