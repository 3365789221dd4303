/* Finds what the user's files assign to a pointer or compare it with, as far as the tokens around its name show. */

import { isWord, type Preprocessed } from '../../../c/text/tokens.js';
import { unique } from '../../../support/text.js';

/** The names of variables and members, each the last of its access: `ready` in `&ready[job->priority]`. */
interface PointerPartners {
  assigned: Set<string>;
  /** Subtracting counts as comparing. */
  compared: Set<string>;
}

const COMPARISON = /^([<>]=?|[=!]=|-)$/;
const OPERAND_END = /^([;,{}?:]|&&|\|\||[<>=!]=?)$/;
const MAX_OPERAND_TOKENS = 40;

class Operands {
  constructor(private readonly text: Preprocessed) {}

  word(index: number): string {
    return this.text.tokens[index]?.text ?? ';';
  }

  /** The index of the first token from `index` on, in either direction, that is no part of a subscript. */
  skipSubscripts(index: number, step: 1 | -1): number {
    const [opener, closer] = step === 1 ? ['[', ']'] : [']', '['];
    let at = index;
    for (let depth = 0; this.word(at) !== ';' && (depth > 0 || this.word(at) === opener); at += step) {
      if (this.word(at) === opener) depth++;
      if (this.word(at) === closer) depth--;
    }
    return at;
  }

  /** The names in the operand that starts at an index. */
  namesFrom(start: number): string[] {
    const names: string[] = [];
    let depth = 0;
    for (let at = start; at < start + MAX_OPERAND_TOKENS && depth >= 0 && !OPERAND_END.test(this.word(at));) {
      const word = this.word(at);
      depth += Number(word === '(') - Number(word === ')');
      at = this.skipSubscripts(at + 1, 1);
      if (isWord(word) && !/^(->|\.|\()$/.test(this.word(at))) names.push(word);
    }
    return names;
  }

  /** The name in the operand that ends at an index. */
  nameUpTo(end: number): string {
    let at = end;
    while (this.word(at) === ')') at--;
    return this.word(this.skipSubscripts(at, -1));
  }

  /** The token before the whole access that ends in the name at an index. */
  indexBeforeAccess(index: number): number {
    let at = index - 1;
    while (/^(->|\.)$/.test(this.word(at))) {
      at--;
      while (this.word(at) === ')') at--;
      at = this.skipSubscripts(at, -1) - 1;
    }
    while (this.word(at) === '(') at--;
    return at;
  }
}

function directPartners(texts: readonly Preprocessed[], name: string): PointerPartners {
  const partners: PointerPartners = { assigned: new Set(), compared: new Set() };
  for (const text of texts) {
    const operands = new Operands(text);
    for (const at of text.indicesOf(name)) {
      let after = operands.skipSubscripts(at + 1, 1);
      while (operands.word(after) === ')') after++;
      const operator = operands.word(after);
      if (operator === '=') operands.namesFrom(after + 1).forEach((each) => partners.assigned.add(each));
      if (COMPARISON.test(operator)) operands.namesFrom(after + 1).forEach((each) => partners.compared.add(each));
      const before = operands.indexBeforeAccess(at);
      if (COMPARISON.test(operands.word(before)) && !/^(->|\.)$/.test(operator))
        partners.compared.add(operands.nameUpTo(before - 1));
    }
  }
  return partners;
}

/** The variables that the files copy a pointer to, as `node` in `node = list->head`. */
function copiesOf(texts: readonly Preprocessed[], name: string): string[] {
  return texts.flatMap((text) => {
    const operands = new Operands(text);
    const copies = text.indicesOf(name).filter((at) => /^[;,)]$/.test(operands.word(at + 1)));
    const operators = copies.map((at) => operands.indexBeforeAccess(at)).filter((at) => operands.word(at) === '=');
    return operators.filter((at) => !/^(->|\.)$/.test(operands.word(at - 2))).map((at) => operands.word(at - 1));
  });
}

export interface TargetNames {
  /** The variables and members that the pointer may point into. */
  places: Set<string>;
  /** The other pointers with whose targets it is compared. */
  compared: Set<string>;
  /** The other pointers that it is assigned. */
  assigned: Set<string>;
}

/** An address may pass through one local variable on its way to or from the pointer. */
export function targetNamesOf(texts: readonly Preprocessed[], name: string): TargetNames {
  const { assigned, compared } = directPartners(texts, name);
  const direct = [...assigned, ...compared];
  const throughSources = unique(direct).flatMap((each) => [...directPartners(texts, each).assigned]);
  const throughCopies = unique(copiesOf(texts, name)).flatMap((each) => [...directPartners(texts, each).compared]);
  return { places: new Set([...direct, ...throughSources, ...throughCopies]), compared, assigned };
}
