import { applyEdits } from '../../c/syntax/edits.js';
import { Preprocessed } from '../../c/text/tokens.js';
import { unqualifiedName } from '../../c/type-names.js';
import { createVariant, type Variant } from '../../execution/harness/unit.js';

const NAME_VARIABLE = /^(__func__|__FUNCTION__)$/;

/**
 * Variants in one file must have different names, though each stands for the same function. So `__func__` gives the
 * baseline's name in all of them.
 */
export function withOneFunctionName(variants: Variant[]): Variant[] {
  const [{ unit, declaration }] = variants as [Variant];
  if (variants.some((variant) => variant.unit !== unit)) return variants;
  const isInVariant = (offset: number): boolean =>
    variants.some(
      ({ definition }) => definition && offset >= definition.bodyRange[0] && offset < definition.bodyRange[1],
    );
  const name = `"${unqualifiedName(declaration.name)}"`;
  const edits = unit.text.tokens
    .filter(({ text, offset }) => NAME_VARIABLE.test(text) && isInVariant(offset))
    .map(({ text, offset }) => ({ startIndex: offset, endIndex: offset + text.length, text: name }));
  if (edits.length === 0) return variants;
  const renamed = { ...unit, text: new Preprocessed(applyEdits(unit.text.text, edits)) };
  return variants.map((variant) => createVariant(renamed, variant.declaration, variant.label));
}
