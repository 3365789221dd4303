import { fileScopeDeclarations, reachableWords, type Variant } from './unit.js';

function registerVariablesOf(variant: Variant): string[] {
  if (!variant.unit.text.userMentions('register')) return [];
  const used = new Set(reachableWords(variant));
  return fileScopeDeclarations(variant.unit).flatMap((declaration) => {
    const words = declaration.map(({ text }) => text);
    const name = words[words.findIndex((word) => /^(__)?asm(__)?$/.test(word)) - 1] ?? '';
    return words.includes('register') && !words.includes('{') && used.has(name) ? name : [];
  });
}

/** A global that lives in a register has no address at which an input could set it. Says so, if the code uses one. */
export function whyRegistersHideState(variants: readonly Variant[]): string | undefined {
  const [name] = variants.flatMap(registerVariablesOf);
  return name && `the variable ${name} lives in a register, where Cassay cannot set or compare it`;
}
