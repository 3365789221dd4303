import type { Atom } from '../binary/atoms.js';
import { isFromLibrary } from '../harness/library.js';
import type { Compiled } from '../harness/measured.js';
import type { Workspace } from '../system/workspace.js';
import { demangler } from '../toolchain/demangle.js';
import { libraryCost } from './libraries.js';
import type { Footprint } from './result.js';

/** The linker's own symbols, and what C++ objects name without calling. */
const NO_ROUTINE = /^(_GLOBAL_OFFSET_TABLE_|__dso_handle|_ZT[VIS].*)$/;

const bytesOf = (atoms: Atom[]): number => atoms.reduce((total, atom) => total + atom.size, 0);

/** `isUsers` tells the undefined symbols that the user's other files define. Those are not counted. */
export async function measureFootprint(
  workspace: Workspace,
  compiled: Compiled,
  isUsers: (symbol: string) => boolean,
): Promise<Footprint> {
  const { graph, symbol, variant } = compiled;
  const { recipe, text } = variant.unit;
  const reach = graph.reach([compiled.atom]);
  const atoms = [...reach.atoms];
  // gcc splits off the unlikely or the long part of a function under a derived name.
  const isPart = (name: string): boolean => name.startsWith(`${symbol.name}.`) && /\.(cold|part)\b/.test(name);
  const parts = atoms.flatMap((atom) => atom.symbols).filter((each) => isPart(each.name));

  const isLibrarys = (name: string): boolean =>
    text.systemMentions(name) || (isFromLibrary(name, text) && !isUsers(name));
  const symbols = [...reach.externals].filter((name) => !NO_ROUTINE.test(name) && isLibrarys(name));
  const library = await libraryCost(workspace, recipe, symbols);
  const demangle = await demangler(
    workspace,
    recipe.compiler,
    library.helpers.map((helper) => helper.name),
  );
  return {
    code: parts.reduce((total, part) => total + part.size, symbol.size),
    flash: bytesOf(atoms.filter((atom) => atom.bytes.length > 0)) + library.flash,
    ram: bytesOf(atoms.filter((atom) => atom.kind === 'variable')) + library.ram,
    helpers: library.helpers.map((helper) => ({ ...helper, name: demangle(helper.name) })),
  };
}
