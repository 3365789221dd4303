import type { Command } from 'commander';
import { IGNORABLE } from '../../c/text/ignorable.js';
import type { InputOptions } from '../../c/text/options.js';
import { collectRepeated } from './compiler-flags.js';

export interface InputArgs extends Omit<InputOptions, 'noAlias'> {
  alias: boolean;
}

export function addInputOptions(command: Command): Command {
  command
    .option(
      '--input <name=values>',
      'a range (x=0..100), a list (x=1,2,4) or weights (x=0:90,1..9:10)',
      collectRepeated,
    )
    .option('--assume <expression>', "a C expression that inputs must satisfy, as in 'n > 0'", collectRepeated)
    .option('--length <pointer=count>', 'how many elements a pointer points at, as in buf=n', collectRepeated);
  return addObservationOptions(command);
}

/** The options that name no input, and so fit any function. */
export function addObservationOptions(command: Command): Command {
  return command
    .option('--no-alias', 'pointer parameters never overlap')
    .option('--tolerance <error>', 'allowed error in a result: 2ulp, 0.001 or 0.1%', collectRepeated)
    .option('--ignore <kind>', `do not observe: ${Object.keys(IGNORABLE).join(', ')}`, collectRepeated);
}

export function toInputOptions({ input, assume, length, tolerance, ignore, alias }: InputArgs): InputOptions {
  return { input, assume, length, tolerance, ignore, noAlias: !alias };
}
