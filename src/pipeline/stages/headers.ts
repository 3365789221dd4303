import { CassayError } from '../../support/errors.js';
import type { Version } from '../request.js';

const CPP_SYNTAX = /\b(class|namespace|template|constexpr)\b|::/;

const isHeader = ({ file }: Version): boolean => file.file.endsWith('.h');

/** A `.h` file may hold C or C++. It is read as C, and as C++ if it then does not compile or lacks the functions. */
export async function withHeadersInEitherLanguage<T>(
  versions: Version[],
  open: (versions: Version[]) => Promise<T>,
): Promise<T> {
  try {
    return await open(versions);
  } catch (asC) {
    const mayBeCpp = asC instanceof CassayError && (asC.code === 'compile' || asC.code === 'function');
    if (!mayBeCpp || !versions.some(isHeader)) throw asC;
    const inCpp = versions.map((each) =>
      isHeader(each) ? { ...each, file: { ...each.file, file: `${each.file.file}pp` } } : each,
    );
    const looksLikeCpp = versions.some(({ file }) => CPP_SYNTAX.test(file.source.bytes.toString('latin1')));
    return open(inCpp).catch((asCpp: unknown) => {
      throw looksLikeCpp ? asCpp : asC;
    });
  }
}
