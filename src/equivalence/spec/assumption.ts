import type { IgnorableKind } from '../../c/text/ignorable.js';

/** What a verdict assumes about a pointer among the inputs. `name` is a C expression. */
type PointerAssumption =
  | {
      kind: 'counted-buffer';
      name: string;
      /** A C expression. */
      length: string;
      origin: 'option' | 'declaration' | 'neighbour';
      mayBeString: boolean;
      mayBeNull: boolean;
    }
  /** `measuredOn` names the variant whose accesses gave the length, where the length was not simply chosen. */
  | { kind: 'fixed-buffer'; name: string; length: number; measuredOn?: string; mayBeNull: boolean }
  | { kind: 'string'; name: string; hasRoom: boolean; mayBeNull: boolean }
  | { kind: 'range-end'; name: string; start: string }
  | { kind: 'back-pointer'; name: string }
  | { kind: 'acyclic'; name: string }
  | { kind: 'not-null'; name: string }
  /** The inputs have this many bytes before the pointer's target, since `measuredOn` reaches back there. */
  | { kind: 'memory-before'; name: string; bytes: number; measuredOn: string }
  /** A proof leaves out the inputs on which the baseline reaches back further than the inputs go. */
  | { kind: 'nothing-before'; name: string; bytes: number }
  /** `--no-alias` was given, or the pointers' types or ranges keep them apart. */
  | { kind: 'no-overlap'; because: 'option' | 'types' }
  | { kind: 'restrict'; names: string[] }
  /** A proof assumes that these share memory with nothing, or only with parameters of their own type. */
  | { kind: 'separate-memory'; names: string[]; mayShareWithParameters: boolean };

/** What a verdict assumes about the other inputs, and what the user has asked for. */
type ValueAssumption =
  | { kind: 'not-negative'; name: string }
  | { kind: 'enum-values'; name: string }
  /** The virtual methods that the file defines for these classes are the ones that run. */
  | { kind: 'no-overrides'; classes: string[] }
  /** Stands for assumptions about members that are too many to list. */
  | { kind: 'more-members'; count: number }
  /** `option` is the text of an `--input`. */
  | { kind: 'input-range'; option: string }
  | { kind: 'condition'; expression: string }
  | { kind: 'ignored'; observation: IgnorableKind }
  | { kind: 'tolerance'; tolerances: string[] }
  | { kind: 'given-program-input' }
  | { kind: 'argument-limit'; argc: number }
  | { kind: 'api'; functions: string[]; init?: string; hasObject: boolean };

/** How versions whose types or variables differ were matched with each other. */
type VersionAssumption =
  | { kind: 'members-by-name'; structs: string[] }
  /** Only some versions have these members or `static` variables. */
  | { kind: 'unshared-state'; names: string[] }
  | { kind: 'renamed-static'; name: string; newName: string }
  /** A member or variable has another integer type in some version. */
  | { kind: 'common-values'; name: string }
  /** These parameters have other types in some version, or are missing there. */
  | { kind: 'baseline-arguments'; names: string[] }
  | { kind: 'unshared-result' };

/** What a verdict assumes about the functions that have no body, and so run as stubs. */
type StubAssumption =
  | { kind: 'stubs-leave-globals'; stubs: string[] }
  | { kind: 'stubs-keep-no-pointers' }
  | { kind: 'stubs-do-not-throw' }
  | { kind: 'stub-keeps-to-length'; stub: string }
  | { kind: 'stub-returns-new-memory'; stub: string }
  | { kind: 'stub-returns-enum-values'; stub: string };

/** Something in which the variants could differ without any run showing it. */
type UnobservedEffect =
  | { kind: 'private-state'; names: string[] }
  | { kind: 'inline-assembly' }
  /** Writes to `registers` are compared, but the core does not obey them. The interrupt mask is never among them. */
  | { kind: 'hardware-effects'; includesInterruptMask: false; registers: string[] }
  | { kind: 'allocation'; seesLeaks: boolean }
  | { kind: 'unbuffered-output' }
  | { kind: 'access-order'; against: ('stub-calls' | 'volatile-accesses')[]; exceptPoints?: boolean }
  | { kind: 'other-contexts' }
  | { kind: 'atomicity' }
  | { kind: 'unset-values'; baseline: string };

/** A limit of Cassay's own that kept some inputs from being compared. */
type TestingLimit =
  | { kind: 'step-limit'; steps: number; unit: 'steps' | 'cycles' | 'instructions' }
  /** A loop with no way out was compared for this many turns. */
  | { kind: 'first-turns'; turns: number }
  | { kind: 'buffer-limit'; names: string[] }
  /** `value` is a decimal integer. */
  | { kind: 'largest-compared'; name: string; value: string }
  | { kind: 'unchecked-undefined-behaviour' };

/** One thing that a verdict rests on and that was not shown. */
export type Assumption =
  PointerAssumption | ValueAssumption | VersionAssumption | StubAssumption | UnobservedEffect | TestingLimit;
