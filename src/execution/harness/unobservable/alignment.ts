import { pointeeOf, underlyingTypeOf, VOID } from '../../../c/c-types.js';
import { closingIndex } from '../../../c/text/definitions.js';
import { numberValue } from '../../../c/text/literals.js';
import { declaredIn } from '../../../c/text/statements.js';
import { fileScopeDeclarations, reachableDefinitions, reachableWords, type Variant } from '../unit.js';

const ALIGNMENT_WORDS = ['aligned', '__aligned__', '_Alignas', 'alignas'];
const ALIGNMENT_TEST = /\( (?:size_t|u?intptr_t) \) (?:\( )*(?:\w+ (?:->|\.) )+(\w+) (?:\) )*[%&] /g;

/** The arguments of the attributes and specifiers that ask for an alignment. */
function alignmentsIn(words: readonly string[]): string[] {
  return words.flatMap((word, index) => {
    if (!ALIGNMENT_WORDS.includes(word) || words[index + 1] !== '(') return [];
    const argument = words.slice(index + 2, closingIndex(words, index + 1));
    return argument.filter((each) => each !== '(' && each !== ')').join(' ');
  });
}

/** Those in a variant's functions, and in the declarations of the variables and types that they name. */
function requestedAlignments(variant: Variant): string[] {
  if (!ALIGNMENT_WORDS.some((word) => variant.unit.text.userMentions(word))) return [];
  const bodies = reachableDefinitions(variant).flatMap(({ body }) => body);
  const used = new Set(bodies);
  const found = alignmentsIn(bodies);
  // A declaration can only use earlier ones, so going backwards finds them all.
  for (const declaration of fileScopeDeclarations(variant.unit).reverse()) {
    if (!declaredIn(declaration).some((name) => used.has(name) && !variant.unit.text.systemMentions(name))) continue;
    const words = declaration.map(({ text }) => text);
    words.forEach((word) => used.add(word));
    found.push(...alignmentsIn(words));
  }
  return found;
}

function isAtLeast(alignment: string, wanted: string): boolean {
  const [given, least] = [numberValue(alignment), numberValue(wanted)];
  return given === undefined || least === undefined ? alignment === wanted : given >= least;
}

export function lostAlignment(baseline: Variant, candidate: Variant): string | undefined {
  const [ours, theirs] = [requestedAlignments(baseline), requestedAlignments(candidate)];
  const countIn = (alignments: string[], wanted: string): number =>
    alignments.filter((each) => isAtLeast(each, wanted)).length;
  const lost = ours.find((each) => countIn(theirs, each) < countIn(ours, each));
  return lost && `${baseline.label} aligns an object to ${lost} bytes, and ${candidate.label} does not`;
}

/** The members that point at structs, and whose low bits the code looks at, as in `(uintptr_t)block->next % 4`. */
function membersTestedForAlignment(variant: Variant): string[] {
  const tests = reachableWords(variant).join(' ').matchAll(ALIGNMENT_TEST);
  const names = [...tests].map(([, name]) => name);
  const records = names.length > 0 ? variant.unit.declarations.definedTypes() : [];
  return records
    .flatMap((type) => (type.kind === 'record' ? type.members : []))
    .filter(({ name, type }) => names.includes(name) && underlyingTypeOf(pointeeOf(type) ?? VOID).kind === 'record')
    .map(({ name }) => name);
}

/** A pointer to a struct is aligned in every input, so such a test always passes. */
export function lostAlignmentTest(baseline: Variant, candidate: Variant): string | undefined {
  const kept = membersTestedForAlignment(candidate);
  const lost = membersTestedForAlignment(baseline).find((name) => !kept.includes(name));
  return lost && `only ${baseline.label} tests whether ${lost} is aligned`;
}
