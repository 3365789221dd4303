import { memoized } from '../system/memoized.js';
import { after, replacement, type Edit } from './edits.js';
import type { SourceFile } from './file.js';
import {
  ancestorsOf,
  bared,
  callOf,
  childrenOf,
  clothed,
  contains,
  declaredName,
  functionOf,
  has,
  isPart,
  operatorOf,
  partOf,
  type Node,
} from './nodes.js';

export interface Variable {
  name: string;
  identifier: Node;
  /** With its initial value. */
  declarator: Node;
  declaration: Node;
  value?: Node;
  storage: 'parameter' | 'automatic' | 'static' | 'global';
  /** Its declaration declares nothing else. */
  isAlone: boolean;
  isArray: boolean;
  /** All of them. Absent where a macro, another variable of its name, an attribute or a parse error could hide one. */
  uses?: Node[];
}

/** `escape` is any use through which it may be written out of sight. `passed` is a C++ argument, perhaps a reference. */
export type Access = 'read' | 'write' | 'passed' | 'sizeof' | 'escape';

const SCOPES = ['compound_statement', 'for_statement', 'function_definition', 'translation_unit'];
const PASSES_IN_CPP = /^(argument_list|initializer_list|for_range_loop|comma_expression|lambda_capture_specifier)$/;

function describe(file: SourceFile, declaration: Node, declarator: Node): Variable | undefined {
  const identifier = declaredName(declarator);
  const scope = [...ancestorsOf(declaration)].find(({ type }) => SCOPES.includes(type)) ?? file.root;
  const isParameter = declaration.type === 'parameter_declaration';
  const isOwnParameter =
    scope.type === 'function_definition' && declaration.parent?.parent?.parent?.type !== 'parameter_declaration';
  const shape = declarator.type === 'init_declarator' ? partOf(declarator, 'declarator') : declarator;
  const words = file.wordsIn({ startIndex: declaration.startIndex, endIndex: shape?.endIndex ?? 0 });
  if (identifier.type !== 'identifier' || identifier.parent?.type === 'function_declarator') return undefined;
  if (words.includes('extern') || (isParameter && !isOwnParameter)) return undefined;
  const isStatic = words.includes('static');
  const storage = isParameter ? 'parameter' : isStatic ? 'static' : functionOf(declaration) ? 'automatic' : 'global';
  return {
    ...{ name: identifier.text, identifier, declarator, declaration, storage },
    value: declarator.childForFieldName('value') ?? undefined,
    isAlone: declaration.childrenForFieldName('declarator').length === 1,
    isArray: identifier.parent?.type === 'array_declarator' && !isParameter,
    uses: usesOf(file, identifier, declaration, scope),
  };
}

const identifiersByName = memoized((file: SourceFile) => {
  const byName = new Map<string, Node[]>();
  for (const node of file.all('identifier')) if (!byName.get(node.text)?.push(node)) byName.set(node.text, [node]);
  return byName;
});

const scopeFacts = memoized((file: SourceFile) => {
  const known = new Map<number, { counts: Map<string, number>; fromMacros: Set<string> }>();
  return (scope: Node) => {
    if (!known.has(scope.id)) {
      const words = file.wordsIn(scope);
      const counts = new Map<string, number>();
      for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1);
      const fromMacros = new Set(
        [...counts.keys()].flatMap((word) => (file.macros.has(word) ? file.macros.tokensOf(word) : [])),
      );
      known.set(scope.id, { counts, fromMacros });
    }
    return known.get(scope.id);
  };
});

function usesOf(file: SourceFile, identifier: Node, declaration: Node, scope: Node): Node[] | undefined {
  const name = identifier.text;
  const inScope = (node: Node): boolean => contains(scope, node);
  const mentions = (identifiersByName(file).get(name) ?? []).filter(inScope);
  const members = file.all('field_identifier').filter((each) => inScope(each) && each.text === name);
  const { counts, fromMacros } = scopeFacts(file)(scope) ?? {};
  // A word that the tree does not show as a name stands in a directive, or was misread.
  const isHidden =
    counts?.get(name) !== mentions.length + members.length || fromMacros?.has(name) || file.macros.has(name);
  const uses = mentions.filter((each) => !each.equals(identifier));
  const isDeclared = (use: Node): boolean =>
    /declarat(or|ion)$/.test(use.parent?.type ?? '') && !isPart(use, 'value') && !isPart(use, 'size');
  const isMisread = (use: Node): boolean =>
    [...ancestorsOf(use)].some(({ type }) => type === 'ERROR') || functionOf(use)?.hasError === true;
  const head = { startIndex: file.text.lastIndexOf('\n', declaration.startIndex) + 1, endIndex: declaration.endIndex };
  const isDecorated = file
    .wordsIn(head)
    .some(
      (word) =>
        /^(__attribute__|_*asm_*|_Thread_local|thread_local|__thread|register|constexpr)$/.test(word) ||
        file.macros.isDecoration(word),
    );
  const isEarly = (use: Node): boolean => use.startIndex < identifier.startIndex;
  const isObscure =
    isHidden ||
    isDecorated ||
    declaration.hasError ||
    uses.some((use) => isDeclared(use) || isMisread(use) || isEarly(use));
  return isObscure ? undefined : uses;
}

export const variablesOf = memoized((file: SourceFile): Variable[] =>
  [...file.all('declaration'), ...file.all('parameter_declaration')].flatMap((declaration) =>
    declaration.childrenForFieldName('declarator').flatMap((each) => describe(file, declaration, each) ?? []),
  ),
);

const variablesByUse = memoized(
  (file: SourceFile) =>
    new Map(
      variablesOf(file).flatMap((each) => [each.identifier, ...(each.uses ?? [])].map(({ id }) => [id, each] as const)),
    ),
);

/** Only one whose uses are all known. */
export function variableAt(file: SourceFile, node: Node | undefined): (Variable & { uses: Node[] }) | undefined {
  const variable = node && variablesByUse(file).get(bared(node).id);
  return variable?.uses ? (variable as Variable & { uses: Node[] }) : undefined;
}

/** The element or member that a use leads to, as far as that is the variable's own memory. */
export function placeOf(file: SourceFile, use: Node): Node {
  const outer = clothed(use).parent;
  if (!outer || !isPart(use, 'argument')) return use;
  const isOwn = outer.type === 'subscript_expression' ? file.typeOf(use)?.kind === 'array' : operatorOf(outer) === '.';
  return isOwn ? placeOf(file, outer) : use;
}

/** What is done with an lvalue. */
export function accessOf(file: SourceFile, place: Node): Access {
  const outer = clothed(place).parent as Node;
  const around = [...ancestorsOf(place)];
  const isMeddling = (node: Node): boolean => {
    const name = callOf(node)?.name ?? '';
    return node.type === 'gnu_asm_expression' || (file.macros.has(name) && !file.macros.isPlain(name));
  };
  if (around.some(isMeddling)) return 'escape';
  if (outer.type === 'sizeof_expression') return 'sizeof';
  if (outer.type === 'update_expression' || (outer.type === 'assignment_expression' && isPart(place, 'left')))
    return 'write';
  // The parser cannot tell `(type)&x` from `(value) & x`.
  const left = outer.childForFieldName('left');
  const mayBeCast =
    isPart(place, 'right') && left?.type === 'parenthesized_expression' && bared(left).type === 'identifier';
  if (operatorOf(outer) === '&' && (outer.type === 'pointer_expression' || mayBeCast)) return 'escape';
  if ((file.typeOf(place)?.kind ?? 'array') === 'array') return 'escape';
  if (file.language === 'c') return 'read';
  const isReference = has(outer.childForFieldName('declarator') ?? place, 'reference_declarator');
  const isReturnedAsIs =
    outer.type === 'return_statement' &&
    /&|auto/.test(
      file.text
        .slice(functionOf(place)?.startIndex, functionOf(place)?.childForFieldName('body')?.startIndex)
        .split('(')[0] ?? '',
    );
  const isCastToReference = outer.type === 'cast_expression' && partOf(outer, 'type')?.text.includes('&');
  if (isReference || isReturnedAsIs || isCastToReference || isPart(place, 'function')) return 'escape';
  if (outer.type === 'conditional_expression' && !isPart(place, 'condition'))
    return accessOf(file, outer) === 'read' ? 'read' : 'escape';
  const isStreamed = outer.type === 'binary_expression' && file.typeOf(partOf(outer, 'left'))?.kind === 'record';
  const isDeduced =
    outer.type === 'init_declarator' &&
    partOf(outer.parent ?? undefined, 'type')?.type === 'placeholder_type_specifier';
  return PASSES_IN_CPP.test(outer.type) || isStreamed || isDeduced ? 'passed' : 'read';
}

export interface Use {
  place: Node;
  access: Access;
}

export function usesWithAccess(file: SourceFile, { uses }: Variable): Use[] | undefined {
  return uses?.map((use) => placeOf(file, use)).map((place) => ({ place, access: accessOf(file, place) }));
}

/** A C++ function may take it by reference, so an argument counts as a change unless the variable is const. */
export function isOnlyRead(file: SourceFile, variable: Variable, region?: Node): boolean {
  const isConst =
    childrenOf(variable.declaration).some(({ text }) => text === 'const') &&
    !has(variable.declarator, 'pointer_declarator');
  const isHarmless = ({ place, access }: Use): boolean =>
    access === 'read' ||
    access === 'sizeof' ||
    (access === 'passed' && isConst) ||
    (access === 'write' && region !== undefined && !contains(region, place));
  return usesWithAccess(file, variable)?.every(isHarmless) === true;
}

/** A local whose address is never taken, so that no call, pointer or interrupt can touch it. */
export function isPrivateLocal(file: SourceFile, node: Node | undefined): boolean {
  const variable = variableAt(file, node);
  const isLocal = variable?.storage === 'automatic' || variable?.storage === 'parameter';
  if (!variable || !isLocal || has(variable.declarator, 'reference_declarator')) return false;
  return (
    !file.isVolatile(variable.identifier) &&
    usesWithAccess(file, variable)?.every(({ access }) => access !== 'escape' && access !== 'passed') === true
  );
}

/** Gives it another type. One of several moves to a declaration of its own, unless it has an initial value. */
export function retyped(
  file: SourceFile,
  { declaration, declarator, isAlone, value }: Variable,
  typeName: string,
): Edit[] | undefined {
  const type = declaration.childForFieldName('type');
  if (!type || /specifier$/.test(type.type.replace('sized_type_specifier', ''))) return undefined;
  const edit = replacement(type, typeName);
  if (isAlone) return [edit];
  if (value || declaration.parent?.type === 'for_statement') return undefined;
  const all = declaration.childrenForFieldName('declarator');
  const index = all.findIndex((each) => each.equals(declarator));
  const [previous, next] = [all[index - 1], all[index + 1]];
  const own = next
    ? { startIndex: declarator.startIndex, endIndex: next.startIndex }
    : { startIndex: (previous as Node).endIndex, endIndex: declarator.endIndex };
  if (/\/[/*]/.test(file.textOf(own))) return undefined;
  const specifiers = file.textOf({ startIndex: declaration.startIndex, endIndex: (all[0] as Node).startIndex }, [edit]);
  return [
    replacement(own, ''),
    after(declaration, `${file.lineBreakAt(declaration)}${specifiers}${file.textOf(declarator)};`),
  ];
}
