import sax from 'sax';
import { columnKey, named, type Shape } from '../../model/contract/contract.js';
import { quote, some } from '../../model/text.js';
import { literal, type Sql, sql } from '../../spark/sql.js';
import type { DataType } from '../../spark/types.js';
import { escaped } from './grammar.js';
import { type Markup, Unreadable } from './layout.js';
import { type FilePart, matchesIn, pieces } from './lines.js';

/** Up to this size a file is read in one piece, which sees through comments and CDATA of any content. */
const WHOLE_BYTES = 64 * 1024 * 1024;
const NAMESAKE_DEPTH = 4;

/** All the elements at one path. */
interface Element {
  name: string;
  repeats: boolean;
  /** The keys of their attributes and children. */
  members: Set<string>;
  children: Map<string, Element>;
}

const localName = (name: string): string => name.replace(/^.*:/, '');

function outline(text: string): Element | undefined {
  const create = (name: string): Element => ({ name, repeats: false, members: new Set(), children: new Map() });
  const document = create('');
  const open = [{ element: document, seen: new Set<string>() }];
  const parser = sax.parser(true);
  parser.onerror = () => parser.resume();
  parser.onclosetag = () => open.length > 1 && open.pop();
  parser.onopentag = ({ name, attributes }) => {
    const { element: parent, seen } = open.at(-1) as (typeof open)[number];
    const element = parent.children.get(name) ?? create(name);
    parent.children.set(name, element);
    parent.members.add(columnKey(localName(name)));
    element.repeats ||= seen.has(name);
    seen.add(name);
    for (const key of Object.keys(attributes))
      if (!/^(xmlns|xsi:)/.test(key)) element.members.add(columnKey(localName(key)));
    open.push({ element, seen: new Set() });
  };
  parser.write(text);
  return [...document.children.values()][0];
}

const branches = ({ children }: Element): Element[] => [...children.values()].filter(({ members }) => members.size);
const descendants = (level: Element[]): Element[] =>
  level.length ? [...level, ...descendants(level.flatMap(branches))] : [];

/** The element that names most of the contract's columns, else the outermost that repeats, else the one with content. */
function recordOf(root: Element, expected: ReadonlySet<string>): Element | undefined {
  const all = descendants([root]);
  const named = all.map(({ members }) => [...members].filter((key) => expected.has(key)).length);
  if (named.some(Boolean)) return all[named.indexOf(Math.max(...named))];
  for (let level = [root]; level.length; level = level.flatMap(branches)) {
    const repeated = level.filter(({ repeats }) => repeats);
    if (repeated.length === 1) return repeated[0];
    if (repeated.length) {
      const names = some(repeated.map(({ name }) => quote(name)));
      throw new Unreadable(`repeats the elements ${names}. Set source.options.rowTag to the one that is a record.`);
    }
  }
  return root.children.size
    ? all.find((element) => element.children.size !== 1 || !branches(element).length)
    : undefined;
}

export function sampleMarkup(text: string, size: number, expected: ReadonlySet<string>, given?: string): Markup {
  const root = text.trimStart().startsWith('<') ? outline(text) : undefined;
  if (!root) throw new Unreadable('is not XML: it has no root element.');
  const tag = root.members.size ? (given ?? recordOf(root, expected)?.name) : undefined;
  const rowTag = tag && (root.children.size || localName(tag) === localName(root.name)) ? localName(tag) : undefined;
  const closingTag = rowTag && size > WHOLE_BYTES ? new RegExp(`</${tagPattern(rowTag)}>`).exec(text)?.[0] : undefined;
  return { root: root.name, rowTag, closingTag };
}

const tagPattern = (name: string): string => `(?:[\\w.-]+:)?${escaped(name)}`;
const UNPARSED = String.raw`<!--.*?-->|<!\[CDATA\[.*?\]\]>`;
const ATTRIBUTES = String.raw`(?:\s(?:[^>"'/]++|"[^"<]*+"|'[^'<]*+')*+)?`;

/** The end of a document that is not cut short. */
export const endOf = ({ root }: Markup): string =>
  String.raw`(?s)(?:</${escaped(root)}\s*+>|<${escaped(root)}${ATTRIBUTES}/>)(?:\s++|<!--.*?-->|<\?.*?\?>)*+\z`;

export const startOfRecord = (rowTag: string): string => String.raw`<${tagPattern(rowTag)}[\s/>]`;

export const xmlPieces = (part: FilePart, { closingTag }: Markup): Sql =>
  pieces(part, closingTag ? { after: closingTag } : 'whole');

/** A record that lacks its opening or closing tag comes out as far as it goes, and then fails to parse. */
export function xmlRecords(part: FilePart, markup: Markup): Sql {
  const tag = markup.rowTag ? tagPattern(markup.rowTag) : '(?!)';
  const content = String.raw`[^<]++|${UNPARSED}|<(?!/?${tag}[\s/>])`;
  const element = (depth: number): string =>
    String.raw`<${tag}${ATTRIBUTES}(?:/>|>(?:${content}${depth ? `|${element(depth - 1)}` : ''})*+</${tag}\s*+>)`;
  const broken = String.raw`(?:<${tag}[\s/>]|<!--)(?:${content})*+(?:</${tag}\s*+>)?|</${tag}\s*+>`;
  const text = markup.closingTag
    ? sql`IF(text RLIKE ${literal(endOf(markup))}, text, concat(text, ${literal(markup.closingTag)}))`
    : sql`text`;
  return matchesIn(xmlPieces(part, markup), text, `(?s)${UNPARSED}|(${element(NAMESAKE_DEPTH)}|${broken})`);
}

/** Spark would take the declarations of namespaces, and `xsi:nil`, for data. */
export function withoutNamespaces(record: Sql): Sql {
  const value = String.raw`\s*+=\s*+(?:"[^"]*+"|'[^']*+')`;
  const declaration = String.raw`\s(?:xmlns|xsi)(?::[\w.-]++)?${value}(?=(?:\s++[\w:.-]++${value})*+\s*+/?>)`;
  return sql`regexp_replace(${record}, ${literal(`(?s)(${UNPARSED})|${declaration}`)}, '$1')`;
}

/** XML does not show that a lone element is a list, or that the attributes of a value are beside the point. */
export function asDeclared(type: DataType, shape: Shape = {}): DataType {
  const isList = typeof type === 'object' && type.kind === 'array';
  if (shape.family === 'array')
    return { kind: 'array', element: asDeclared(isList ? type.element : type, shape.items) };
  if (typeof type === 'string' || type.kind !== 'struct' || !shape.family) return type;
  if (shape.family !== 'object' && shape.family !== 'map') return named(type.fields, '_VALUE') ? 'string' : type;
  const fields = type.fields.map(({ name, type }) => ({ name, type: asDeclared(type, named(shape.fields, name)) }));
  return { kind: 'struct', fields };
}
