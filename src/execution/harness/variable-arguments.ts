/*
 * Only a call site knows the types of variable arguments. So the unoptimised builds rewrite `report(e, x)` to
 * `report(e, MARKER, DESCRIPTOR(x), x, 0)`, where the descriptor is a constant that the compiler works out from the type.
 * The stub reads each argument as its descriptor says. A call that was not rewritten lacks the marker.
 */

import { argumentsAt, withInsertions, withoutLineNumbers, type Insertion } from '../../c/text/insertions.js';
import { callSitesOf } from '../../c/text/prototypes.js';
import type { Token } from '../../c/text/tokens.js';
import { unqualifiedName, type Language } from '../../c/type-names.js';
import { EXTRA_KINDS, type ExtraKind, type Stub } from './stubs.js';

const MARKER = 0x5a17;
/** A descriptor is the sum of the size, the class times `CLASS_FACTOR`, and these flags. */
const CLASS_FACTOR = 64;
const IS_TEXT = 0x1000;
const IS_ADDRESS_TAKEN = 0x2000;
/** Results of `__builtin_classify_type`. The lower ones are integers. */
const POINTER_CLASS = 5;
const FLOAT_CLASS = 8;

/** They apply the conversions of passing by value. */
export const CPP_DESCRIPTOR_HELPERS =
  'extern "C++" { template <class T> T cassay_passed(T); char (&cassay_text_test(const char *))[2]; char cassay_text_test(...); }';

function descriptorOf(argument: readonly Token[], language: Language): string {
  const text = argument.map((token) => token.text).join(' ');
  const value = language === 'c' ? `(0 ? (${text}) : (${text}))` : `cassay_passed(${text})`;
  const hasType = (type: string): string => `__builtin_types_compatible_p(__typeof__(${value}), ${type})`;
  const isText =
    language === 'c'
      ? `(${hasType('char *')} | ${hasType('const char *')})`
      : `(sizeof cassay_text_test(${value}) - 1)`;
  const parts = [
    `sizeof ${value} % ${CLASS_FACTOR}`,
    `(__builtin_classify_type(*(__typeof__(${value}) *)0) + 1) * ${CLASS_FACTOR}`,
    `${isText} * ${IS_TEXT}`,
    argument[0]?.text === '&' ? IS_ADDRESS_TAKEN : 0,
  ];
  return `(int)(${parts.join(' + ')})`;
}

/** Rewrites the calls of these stubs in preprocessed text. No line number changes. */
export function withDescribedArguments(text: string, stubs: readonly Stub[], language: Language): string {
  const parsed = withoutLineNumbers(text);
  const insertions: Insertion[] = [];
  for (const { name, variableArguments } of stubs) {
    for (const index of callSitesOf(parsed, unqualifiedName(name))) {
      const isMember = /^(\.|->)$/.test(parsed.tokens[index - 1]?.text ?? '');
      const { list, close } = argumentsAt(parsed.tokens, index + 1);
      if (!variableArguments || !close || (isMember && language === 'c')) continue;
      const variable = list.slice(variableArguments.firstInCall);
      for (const [at, argument] of variable.entries())
        insertions.push([
          argument[0]?.offset ?? 0,
          `${at === 0 ? `${MARKER}, ` : ''}${descriptorOf(argument, language)}, `,
        ]);
      insertions.push([close.offset, variable.length === 0 ? `, ${MARKER}, 0` : ', 0']);
    }
  }
  return withInsertions(text, insertions);
}

/** Records what kind of extra argument follows. A number stands for a pointer in a struct, by its index. */
export function extraKindCode(kind: ExtraKind | number): string {
  const code = typeof kind === 'number' ? EXTRA_KINDS.length + kind : EXTRA_KINDS.indexOf(kind);
  return `{ unsigned char cassay_kind = ${code}; cassay_argument(&cassay_kind, 1); }`;
}

/** Generates the statement that records the variable arguments. `write` may change the local that `cassay_value` points at. */
export function variableArgumentsCode(lastName: string, maxPointeeBytes: number, write: string): string {
  const take = (kind: ExtraKind, type: string, more = ''): string =>
    `{ ${type} cassay_value = __builtin_va_arg(cassay_rest, ${type}); ${extraKindCode(kind)} cassay_argument(&cassay_value, sizeof cassay_value); ${more} }`;
  const target = `cassay_target(cassay_value, 1, ${maxPointeeBytes}); if (cassay_code & ${IS_ADDRESS_TAKEN}) { ${write} }`;
  return `{
    __builtin_va_list cassay_rest;
    int cassay_code, cassay_is_known;
    __builtin_va_start(cassay_rest, ${lastName});
    cassay_is_known = __builtin_va_arg(cassay_rest, int) == ${MARKER};
    while (cassay_is_known && (cassay_code = __builtin_va_arg(cassay_rest, int)) != 0) {
      int cassay_class = cassay_code % ${IS_TEXT} / ${CLASS_FACTOR} - 1;
      cassay_size cassay_bytes = cassay_code % ${CLASS_FACTOR};
      if (cassay_class == ${POINTER_CLASS} && (cassay_code & ${IS_TEXT})) ${take('text', 'void *', 'cassay_string(cassay_value);')}
      else if (cassay_class == ${POINTER_CLASS}) ${take('pointer', 'void *', target)}
      else if (cassay_class == ${FLOAT_CLASS} && cassay_bytes <= sizeof(double)) ${take('float', 'double')}
      else if (cassay_class < ${POINTER_CLASS} && cassay_bytes <= sizeof(int)) ${take('integer', 'int')}
      else if (cassay_class < ${POINTER_CLASS} && cassay_bytes == sizeof(long)) ${take('integer', 'long')}
      else if (cassay_class < ${POINTER_CLASS} && cassay_bytes == 8) ${take('integer', 'cassay_signed_8')}
      else cassay_is_known = 0;
    }
    if (cassay_is_known) ${extraKindCode('end')} else ${extraKindCode('unknown')}
    __builtin_va_end(cassay_rest);
  }`;
}
