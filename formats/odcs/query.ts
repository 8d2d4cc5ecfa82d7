import { columnKey } from '../../model/contract/contract.js';
import { type FieldPath, type Query, repeats } from '../../model/contract/rules.js';
import { tokenize } from '../../spark/lexer.js';
import type { ContractScope } from './site.js';

const TABLE = ['object', 'model', 'table'];
const COLUMN = ['property', 'field', 'column'];
const QUALIFIERS = ['schema', 'catalog', 'database', 'dataset', 'project'];

export const QUERY_PLACEHOLDERS = [...TABLE, ...COLUMN, ...QUALIFIERS];

const placeholder = (names: string[]): string => `["'\`]?\\$?\\{(?:${names.join('|')})\\}["'\`]?`;

const PLACEHOLDER = new RegExp(
  [
    `(?<table>(?:${placeholder(QUALIFIERS)}\\.)*${placeholder(TABLE)})`,
    `(?<column>${placeholder(COLUMN)})`,
    `(?<qualifier>${placeholder(QUALIFIERS)})`,
  ].join('|'),
  'y',
);

/** The query with its placeholders as names, or why it cannot run on the data that is being loaded. */
export function readQuery(text: string, { name, names, columns }: ContractScope, field?: FieldPath): Query | string {
  const known = new Set([...names, ...columns.flatMap(({ name, alias = name }) => [name, alias])].map(columnKey));
  const query: Query = [];
  const tokens = tokenize(text);
  const ends = new Set(tokens.map((token) => token.at + token.text.length));
  let done = 0;
  for (const { kind, text: token, at } of tokens) {
    if (at < done) continue;
    // A placeholder spans whole tokens. It may stand in quotes, but not within a longer string.
    PLACEHOLDER.lastIndex = at;
    const match = PLACEHOLDER.exec(text);
    const found = ends.has(PLACEHOLDER.lastIndex) ? match : null;
    const { table, column, qualifier } = found?.groups ?? {};
    const quoted = kind === 'string' && token.startsWith('"') ? token.slice(1, -1) : undefined;
    done = at + (found?.[0] ?? token).length;
    if (qualifier) return `${qualifier} stands for a place on a server, and not before {object}`;
    if (table) query.push({ name });
    // Most databases mean a name by double quotes. Spark would take it for text, and the rule would always hold.
    else if (quoted !== undefined && known.has(columnKey(quoted))) query.push({ name: quoted });
    else if (!column) query.push(token);
    else if (!field || repeats(field)) return `${column} needs a property that has one value in a row`;
    else query.push(...field.flatMap((step) => ['.', { name: typeof step === 'string' ? step : step.field }]).slice(1));
  }
  return query;
}
