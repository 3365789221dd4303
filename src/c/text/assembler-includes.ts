/* The assembler reads the files of `.incbin` and `.include` itself, so neither the preprocessor nor `-M` shows them. */

export function hasAssemblerIncludes(text: string): boolean {
  return /\.incbin\b|\.include(\s|\\t)*\\?"/.test(text);
}

/** The names of those files in preprocessed C, whose strings may be split. */
export function assemblerIncludesIn(text: string): string[] {
  const joined = text.replace(/(?<!\\)"\s*"/g, '');
  return [...joined.matchAll(/\.(?:incbin|include)(?:\s|\\t)*\\"([^"\\]*)/g)].map(([, name = '']) => name);
}
