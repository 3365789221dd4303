/** One line of a listing: a label, an instruction, or the entries of a jump table. */
export interface AssemblyLine {
  kind: 'label' | 'instruction' | 'table';
  /** Addresses are names here. Labels are numbered in order, from L1. */
  text: string;
  bytes?: number;
  /** The source line that an instruction came from. */
  file?: string;
  line?: number;
}

export interface AssemblyFunction {
  name: string;
  lines: AssemblyLine[];
}
