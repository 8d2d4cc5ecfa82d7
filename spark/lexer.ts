/** The one module that knows where strings, quoted names and comments end in Spark's SQL. It imports nothing. */

export interface Token {
  /** A `gap` is white space, a comment or a hint. A `word` is a keyword, a plain name or digits. */
  kind: 'gap' | 'string' | 'quoted' | 'word' | 'symbol';
  text: string;
  at: number;
}

/** The first that matches wins. A quote that is never closed is a symbol, and is left for Spark to refuse. */
const GRAMMAR: [Token['kind'], RegExp][] = [
  ['gap', /\s+|--(?:\\\n|[^\r\n])*|\/\*.*?\*\//sy],
  ['string', /r'[^']*'|r"[^"]*"|'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.|"")*"/isy],
  ['quoted', /`(?:[^`]|``)*`/y],
  ['word', /[\p{L}\d_]+/uy],
  ['symbol', /./suy],
];

/** Block comments nest, but hints do not. Undefined unless a balanced comment starts the text. */
function nestedComment(text: string): string | undefined {
  if (!/^\/\*(?!\+)/.test(text)) return undefined;
  let depth = 0;
  for (const { 0: mark, index } of text.matchAll(/\/\*(?!\+)|\*\//g)) {
    depth += mark === '/*' ? 1 : -1;
    if (depth === 0) return text.slice(0, index + 2);
  }
  return undefined;
}

function tokenAt(source: string, at: number): Token {
  for (const [kind, pattern] of GRAMMAR) {
    pattern.lastIndex = at;
    const [text] = pattern.exec(source) ?? [];
    if (text) return { kind, text: (kind === 'gap' && nestedComment(source.slice(at))) || text, at };
  }
  throw new RangeError('Any character is a token.');
}

/** The texts of the tokens add up to the source. */
export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < source.length; at += tokens.at(-1)?.text.length ?? 0) tokens.push(tokenAt(source, at));
  return tokens;
}

const FILLERS: Partial<Record<Token['kind'], string>> = { gap: ' ', string: "'", quoted: '`' };

/**
 * What a pattern can search without being fooled: each gap is all spaces, each string all apostrophes and each quoted
 * name all backticks. Offsets are those of the source.
 */
export const skeleton = (source: string): string =>
  tokenize(source)
    .map(({ kind, text }) => FILLERS[kind]?.repeat(text.length) ?? text)
    .join('');

/** Replaces what a global pattern finds in the skeleton. `replace` gets the source's own text of each match. */
export function replaceCode(
  source: string,
  pattern: RegExp,
  replace: (text: string, match: RegExpExecArray) => string,
): string {
  let result = '';
  let end = 0;
  for (const match of skeleton(source).matchAll(pattern)) {
    result += source.slice(end, match.index);
    end = match.index + match[0].length;
    result += replace(source.slice(match.index, end), match);
  }
  return result + source.slice(end);
}

/** A name without its backticks. Other text stays as it is. */
export const unquote = (name: string): string =>
  name.replace(/^`((?:[^`]|``)+)`$/, (_, inner) => inner.replaceAll('``', '`'));
