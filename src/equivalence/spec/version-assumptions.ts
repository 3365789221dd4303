import { sameLayout, underlyingTypeOf, type FunctionType } from '../../c/c-types.js';
import type { HarnessPlan } from '../../execution/harness/plan.js';
import { parameterSources } from '../../execution/harness/versions/common-signature.js';
import { isIntegral, isFloating } from '../../execution/harness/versions/scalar-types.js';
import type { Assumption } from './assumption.js';

function signatureAssumptions({ variants, frame }: HarnessPlan): Assumption[] {
  const signatures = variants.map(({ declaration }) => declaration.type);
  const [baseline] = signatures as [FunctionType];
  const changed = frame.parameters.filter(({ type }, index) =>
    signatures.some((signature) => {
      const own = signature.parameters[parameterSources(baseline, signature).indexOf(index)];
      return !own || ((isIntegral(type) || isFloating(type)) && !sameLayout(own.type, type));
    }),
  );
  const assumed: Assumption[] = [];
  if (changed.length > 0) assumed.push({ kind: 'baseline-arguments', names: changed.map(({ name }) => name) });
  if (!frame.result && signatures.some(({ returns }) => underlyingTypeOf(returns).kind !== 'void'))
    assumed.push({ kind: 'unshared-result' });
  return assumed;
}

/** Lists how the types and variables of the versions were matched, where they differ. */
export function versionAssumptions(plan: HarnessPlan): Assumption[] {
  const { commonTypes, globals, units } = plan;
  const assumed = signatureAssumptions(plan);
  if (commonTypes.changedStructs.size > 0)
    assumed.push({ kind: 'members-by-name', structs: [...commonTypes.changedStructs] });
  const names = [
    ...commonTypes.unsharedMembers,
    ...globals.filter(({ isUnshared }) => isUnshared).map(({ name }) => name),
  ];
  if (names.length > 0) assumed.push({ kind: 'unshared-state', names });
  for (const { name, otherSymbol } of globals) {
    const newName = otherSymbol && units.at(-1)?.declarations.variables.get(otherSymbol)?.name;
    if (newName) assumed.push({ kind: 'renamed-static', name, newName });
  }
  return assumed;
}
