import { parse } from 'yaml';
import { type Contract, findFieldPath, type NotEnforced } from '../../model/contract/contract.js';
import { describeReference } from '../../model/contract/rules.js';
import type { Problem } from '../../model/errors.js';
import type { ParsedDocument } from '../document.js';
import { type Departure, startsWith } from '../json-schema.js';
import { findObject, readObject, readOutline } from './contract.js';
import { KEYS, type Outline } from './schema.js';
import { readServer } from './servers.js';
import { orToken, type Variables } from './variables.js';

export interface Lint {
  problems: Problem[];
  warnings: Problem[];
  notEnforced: NotEnforced[];
}

export const STANDARDS = ['3.0', '3.1', '3.2'] as const;

/** Validates a document against the JSON Schema of a version of the standard. */
export type Standard = (version: (typeof STANDARDS)[number], document: unknown) => Promise<Departure[]>;

const LEVELS: Record<string, string[]> = {
  '': KEYS.contract.read,
  schema: KEYS.object.read,
  ...Object.fromEntries(['properties', 'items', 'key', 'value'].map((key) => [key, KEYS.property.read])),
  logicalTypeOptions: KEYS.options.read,
  quality: KEYS.quality.read,
  servers: KEYS.server.read,
  relationships: ['id', 'from', 'to'],
};

const SERVER_TYPES = /^(files?|filesystem|stream(ing)?|delta|spark|table|catalog|unity(_?catalog)?|gcs|dbfs)$/i;

/** Weir has read these and knows what they mean, though the standard writes them otherwise. */
function isLax({ kind, path, value, meant }: Departure): boolean {
  const [key = '', level = ''] = path.filter((part) => typeof part === 'string').reverse();
  if (kind === 'missing')
    return ['metric', 'rule', 'format', 'status', 'type'].includes(key) && level !== 'authoritativeDefinitions';
  if (level === 'servers' && key === 'type')
    return SERVER_TYPES.test(String(value)) || meant?.toLowerCase() === String(value).toLowerCase();
  return value === null || (key !== 'customProperties' && key !== 'servers' && Boolean(LEVELS[level]?.includes(key)));
}

/** A quality rule in another dialect is one matter, however many of its keys show it. */
const laxities = (all: Departure[]): Problem[] =>
  all.filter(isLax).map(({ path, message }) => {
    const at = path.lastIndexOf('quality');
    return at < 0
      ? { path, message }
      : { path: path.slice(0, at + 2), message: 'is not in the syntax of this ODCS, but Weir reads it' };
  });

const valueIn = (document: unknown, path: Problem['path']): unknown =>
  path.reduce((part, key) => (part as Record<PropertyKey, unknown> | undefined)?.[key], document);

/** The schema of 3.2 takes a property that has no type for a map. */
function explained({ path, message, meant, kind }: Departure, document: unknown): Problem {
  const type = [...path.slice(0, -1), 'logicalType'];
  return kind === 'missing' && path.at(-1) === 'map' && valueIn(document, type) === undefined
    ? { path: type, message }
    : { path, message, meant };
}

/** `apiVersion` is often behind the syntax, so a later standard serves if it fits better, unless `isStrict`. */
async function departures(
  { text }: ParsedDocument,
  standard: Standard,
  isStrict: boolean,
): Promise<Pick<Lint, 'problems' | 'warnings'>> {
  const document = parse(text, { merge: true, maxAliasCount: -1, logLevel: 'error' });
  const declared = STANDARDS.find((version) => /\d+\.\d+/.exec(String(document?.apiVersion))?.[0] === version) ?? '3.2';
  const own = await standard(declared, document);
  if (isStrict) return { problems: own.map((each) => explained(each, document)), warnings: [] };
  const later = own.length && declared !== '3.2' ? await standard('3.2', document) : own;
  const isStill = ({ path }: Departure): boolean => later.some((other) => startsWith(other.path, path));
  const mistakes = (all: Departure[]): Departure[] => all.filter((each) => !isLax(each));
  const [first] = own.filter((each) => !isStill(each) && each.kind !== 'missing');
  if (!first || mistakes(later).length > mistakes(own).length)
    return { problems: mistakes(own), warnings: laxities(own) };
  const behind = { path: first.path, message: `is of a later ODCS than the apiVersion ${document.apiVersion}` };
  return { problems: mistakes(later), warnings: [behind, ...laxities(later)] };
}

/** Foreign keys into the same document that lead nowhere. */
function looseEnds(outline: Outline, contracts: (Contract | undefined)[]): Problem[] {
  return contracts.flatMap((contract, index) =>
    (contract?.rules ?? []).flatMap(({ name, check }) => {
      if (check.kind !== 'references' || check.contract) return [];
      const at = check.object === undefined ? index : findObject(outline, check.object);
      const isFound =
        at >= 0 && check.keys.every((names) => !contracts[at] || findFieldPath(contracts[at].columns, names));
      return isFound
        ? []
        : {
            path: ['schema', index],
            message: `"${name}" points to ${describeReference(check)}, which this contract does not have`,
          };
    }),
  );
}

function sense({ value }: ParsedDocument, variables: Variables): Lint {
  const outline = readOutline(value);
  if (outline.problems) return { problems: outline.problems, warnings: [], notEnforced: [] };
  const { schema = [], servers = [] } = outline.value;
  const objects = (schema.length ? schema : [{}]).map((_, index) => readObject(outline.value, index, variables));
  const served = servers.map((server) =>
    readServer({ ...outline.value, servers: [server] }, { role: 'source', object: 0, options: {}, variables }),
  );
  const names = servers.map(({ server }) => server);
  return {
    problems: [
      ...objects.flatMap(({ problems, mistakes = [] }) => [...problems, ...mistakes]),
      ...served.flatMap(({ problems = [] }, at) =>
        problems.map((problem) => ({ ...problem, path: problem.path.with(1, at) })),
      ),
      ...names.flatMap((name, at) =>
        name && names.indexOf(name) < at
          ? { path: ['servers', at, 'server'], message: `"${name}" is declared twice` }
          : [],
      ),
    ],
    warnings: [
      ...objects.flatMap(({ warnings }) => warnings),
      ...looseEnds(
        outline.value,
        objects.map(({ contract }) => contract),
      ),
    ],
    notEnforced: objects.flatMap(({ contract }) => contract?.notEnforced ?? []),
  };
}

const distinct = <Item>(items: Item[]): Item[] => [
  ...new Map(items.map((item) => [JSON.stringify(item), item])).values(),
];

/** Checks every part of a contract against the standard, and then against what Weir would make of it. */
export async function lintContract(
  document: ParsedDocument,
  standard: Standard,
  variables: Variables,
  isStrict = false,
): Promise<Lint> {
  const read = sense(document, orToken(variables));
  const formal = await departures(document, standard, isStrict);
  const valueAt = (path: Problem['path']): unknown => valueIn(document.value, path);
  // What a variable will hold is not known yet.
  const own = read.problems.filter(({ path }) => !/^[^{]*\$\{\w+\}/.test(JSON.stringify(valueAt(path)) ?? ''));
  const isNew = ({ path }: Problem): boolean =>
    !own.some((other) => startsWith(other.path, path) || startsWith(path, other.path));
  const problems = [...own, ...formal.problems.filter(isNew)];
  const isMisspelt = ({ path }: Problem): boolean =>
    problems.some((other) => startsWith(other.path, path.slice(0, -1)) && other.meant === String(path.at(-1)));
  const inOrder = (all: Problem[]): Problem[] =>
    distinct(all.filter((each) => valueAt(each.path) !== undefined || !isMisspelt(each))).sort(
      (a, b) => document.lineOf(a.path) - document.lineOf(b.path),
    );
  const isApart = ({ path }: Problem): boolean =>
    !problems.some((other) => path.length > 1 && startsWith(other.path, path.slice(0, -1)));
  return {
    problems: inOrder(problems),
    warnings: inOrder([...formal.warnings.filter(isNew).filter(isApart), ...read.warnings]),
    notEnforced: distinct(read.notEnforced),
  };
}
