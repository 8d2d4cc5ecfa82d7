import { readFileSync, statSync } from 'node:fs';
import { type Document, isMap, isNode, isPair, isScalar, Lexer, LineCounter, parseDocument, visit } from 'yaml';
import { BadRequest, badRequest, type Checked, type Problem } from '../model/errors.js';
import { excess, LIMITS, TOO_DEEP } from '../model/limits.js';
import { messageOf } from '../model/text.js';

/** A YAML or JSON file that remembers its lines. */
export interface ParsedDocument {
  file: string;
  text: string;
  value: unknown;
  lineOf(path: Problem['path']): number;
}

const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file',
  EISDIR: 'this is a folder, not a file',
  EACCES: 'permission to read it is denied',
};

const YAML_ERRORS: Record<string, string> = {
  MULTIPLE_DOCS: 'holds more than one YAML document',
  RESOURCE_EXHAUSTION: TOO_DEEP,
};

/** By the byte-order mark, or by where the zeros of UTF-16 fall in a first character that is ASCII. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const littleEndian = (first === 0xff && second === 0xfe) || second === 0;
  const bigEndian = (first === 0xfe && second === 0xff) || first === 0;
  return new TextDecoder(littleEndian ? 'utf-16le' : bigEndian ? 'utf-16be' : 'utf-8', { fatal: true }).decode(bytes);
}

export const readDocument = async (file: string): Promise<ParsedDocument> => readDocumentNow(file);

export function readDocumentNow(file: string): ParsedDocument {
  let text: string;
  try {
    if (statSync(file).size > LIMITS.document)
      throw new Error(`is larger than the limit of ${LIMITS.document / 1024} KiB`);
    text = decode(readFileSync(file));
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    const cause = code.includes('ENCODING') ? 'is neither UTF-8 nor UTF-16; save it as UTF-8' : FILE_ERRORS[code];
    throw new BadRequest(`${file}: ${cause ?? messageOf(error)}`);
  }
  return parseText(file, text);
}

/** The parser recurses, so depth is measured on the tokens first. */
function isTooDeep(text: string): boolean {
  let brackets = 0;
  let dashes = 0;
  for (const token of new Lexer().lex(text)) {
    if (token === '[' || token === '{') brackets++;
    else if (token === ']' || token === '}') brackets--;
    else if (token === '-' || token === '?') dashes++;
    else if (token === '\n') dashes = 0;
    if (brackets + dashes > LIMITS.nesting) return true;
  }
  return false;
}

/** The start of the deepest key or item on the path that the document has. */
function offsetOf(document: Document, path: Problem['path']): number {
  if (path.length === 0) return 0;
  const parent = document.getIn(path.slice(0, -1), true);
  const node = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === path.at(-1))?.key
    : document.getIn(path, true);
  return (isNode(node) ? node.range?.[0] : undefined) ?? offsetOf(document, path.slice(0, -1));
}

/** Among the arguments of a DQX check, `5.50` is the number 5.5. */
function isArgument(path: readonly unknown[]): boolean {
  const keys = path.filter(isPair).map(({ key }) => `${key}\n`);
  return /(^|\n)check\narguments\n/.test(keys.join(''));
}

export function parseText(file: string, given: string): ParsedDocument {
  const text = given.replace(/\r\n?/g, '\n');
  if (isTooDeep(text)) throw new BadRequest(`${file}: ${TOO_DEEP}`);
  const lineCounter = new LineCounter();
  const options = { lineCounter, prettyErrors: false, merge: true, schema: 'core', logLevel: 'error' } as const;
  const document = parseDocument(text, options);
  const [error] = document.errors;
  if (error)
    throw new BadRequest(
      `${file}:${lineCounter.linePos(error.pos[0]).line}: ${YAML_ERRORS[error.code] ?? error.message}`,
    );
  visit(document, {
    // `1.10`, `007` and 9007199254740993 would change as numbers, so they stay as they were typed.
    Scalar(_, node, path) {
      if (typeof node.value !== 'number' || String(node.value) === node.source) return;
      if (!isArgument(path) || !/^-?(?=.{1,16}$)(0|[1-9]\d*)\.\d+$/.test(node.source ?? '')) node.value = node.source;
    },
  });
  let value: unknown;
  try {
    // Aliases become shared references, which cost nothing until `excess` has measured their expansion.
    value = document.toJS({ maxAliasCount: 100_000 });
  } catch (error) {
    const hint = /^Unresolved alias/.test(messageOf(error)) ? '. Put text that starts with * in quotes.' : '';
    throw new BadRequest(`${file}: ${messageOf(error)}${hint}`);
  }
  const problem = excess(value, LIMITS.document);
  if (problem) throw badRequest([problem], () => file);
  return { file, text, value, lineOf: (path) => lineCounter.linePos(offsetOf(document, path)).line };
}

/** The documents of a file, which has one or a list of them. */
export const itemsOf = (parsed: ParsedDocument): ParsedDocument[] =>
  Array.isArray(parsed.value)
    ? parsed.value.map((value, at) => ({
        ...parsed,
        text: JSON.stringify(value),
        value,
        lineOf: (path) => parsed.lineOf([at, ...path]),
      }))
    : [parsed];

/** The value, or a bad request that names the file, line and key of each problem. */
export function accept<Value>({ file, lineOf }: ParsedDocument, checked: Checked<Value>): Value {
  if (checked.problems) throw badRequest(checked.problems, ({ path }) => `${file}:${lineOf(path)}`);
  return checked.value;
}
