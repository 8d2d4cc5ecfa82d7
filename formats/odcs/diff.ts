import { isDeepStrictEqual } from 'node:util';
import { type Change, changed, contractChanges } from '../../model/contract/changes.js';
import { type Contract, columnKey } from '../../model/contract/contract.js';
import { BUMPS, type Bump, bumped, reaches } from '../../model/contract/versions.js';
import { shorten } from '../../model/text.js';
import { accept, type ParsedDocument } from '../document.js';
import { readContract, readOutline } from './contract.js';
import { KEYS, type Outline } from './schema.js';
import { VERSIONING } from './servers.js';
import { orToken, type Variables } from './variables.js';

export interface Diff {
  from: { id: string; version: string };
  to: { id: string; version: string };
  changes: Change[];
  breaking: boolean;
  /** The least that the changes need, and the version that it leads to. Absent without changes. */
  bump?: Bump;
  neededVersion?: string;
  /** Whether the new contract has at least that version. */
  isBumped: boolean;
}

type Part = Record<string, unknown>;

const NESTING = ['schema', 'servers', 'properties', 'items', 'map'];

/** An object or property and all that is nested in it, by the names that `Change.subject` has. */
function partsOf(subject: string, part: Part): [string, Part][] {
  const { properties, items, map } = part as { properties?: Part[]; items?: Part; map?: { key?: Part; value?: Part } };
  const inner = Object.entries({ '[]': items, '{key}': map?.key, '{}': map?.value });
  return [
    [subject, part],
    ...(properties ?? []).flatMap((property) =>
      partsOf(`${subject}.${property.physicalName ?? property.name}`, property),
    ),
    ...inner.flatMap(([step, child]) => (child ? partsOf(subject + step, child) : [])),
  ];
}

type KeyChange = Change & { key: string };

function keyChanges(subject: string, before: Part, after: Part, isTold: (key: string) => boolean): KeyChange[] {
  const keys = [...new Set([...Object.keys(before), ...Object.keys(after)])].filter(
    (key) => !NESTING.includes(key) && !isTold(key),
  );
  return keys.flatMap((key) => {
    const was = before[key] ?? undefined;
    const is = after[key] ?? undefined;
    if (isDeepStrictEqual(was, is)) return [];
    const values =
      typeof was === 'object' || typeof is === 'object'
        ? ''
        : ` from ${shorten(JSON.stringify(was) ?? '', 60)} to ${shorten(JSON.stringify(is) ?? '', 60)}`;
    return {
      key,
      subject,
      change: `${key} ${was === undefined ? 'added' : is === undefined ? 'removed' : `changed${values}`}`,
      breaks: [],
      bump: 'patch',
    };
  });
}

/** Pairs the entries of two lists by name. One that is gone breaks all who use it. */
function paired<Entry>(
  before: Map<string, Entry>,
  after: Map<string, Entry>,
  compare: (name: string, old: Entry, next: Entry) => Change[],
): Change[] {
  return [...new Set([...before.keys(), ...after.keys()])].flatMap((name) => {
    const old = before.get(name);
    const next = after.get(name);
    if (old && next) return compare(name, old, next);
    return old ? changed(name, 'removed', 'readers', 'writers') : changed(name, 'added');
  });
}

function objectChanges(name: string, [old, before]: [Part, Contract], [next, after]: [Part, Contract]): Change[] {
  const changes = contractChanges(name, before, after);
  const was = old.physicalName ?? old.name;
  const is = next.physicalName ?? next.name;
  if (was !== is) changes.push(changed(name, `stored as ${is} in place of ${was}`, 'readers', 'writers'));
  const parts = new Map(partsOf(name, old).map(([subject, part]) => [columnKey(subject), part]));
  const notes = partsOf(name, next).flatMap(([subject, part]) => {
    const former = parts.get(columnKey(subject)) ?? part;
    const staysRequired = [former, part].every(({ required, primaryKey }) => required || primaryKey);
    const isTold = (key: string): boolean =>
      (key === 'required' && staysRequired) ||
      (KEYS.property.read.includes(key) && changes.some((change) => change.subject === subject));
    return keyChanges(subject, former, part, isTold);
  });
  return [...changes, ...notes];
}

const layoutOf = ({ customProperties }: Part): unknown =>
  ([customProperties ?? []].flat() as (Part | null)[]).find((each) => each?.property === VERSIONING)?.value;

function serverChanges(name: string, old: Part, next: Part): Change[] {
  const movesData = (key: string): boolean =>
    key === 'customProperties'
      ? !isDeepStrictEqual(layoutOf(old), layoutOf(next))
      : KEYS.server.read.includes(key) && key !== 'environment';
  return keyChanges(name, old, next, () => false).map((change) =>
    movesData(change.key) ? changed(name, change.change, 'readers', 'writers') : change,
  );
}

/** A request that names no server gets the first. */
function defaultChange([was]: Iterable<string>, [is, ...others]: Iterable<string>): Change[] {
  return was && others.includes(was) ? [changed(String(is), 'is now the default server', 'readers', 'writers')] : [];
}

export function diffContracts(before: ParsedDocument, after: ParsedDocument, given: Variables): Diff {
  const read = (document: ParsedDocument) => {
    const outline: Outline = accept(document, readOutline(document.value));
    const objects = (outline.schema ?? []).map((part): [string, [Part, Contract]] => [
      part.name,
      [part, accept(document, readContract(document.value, { object: part.name, variables: orToken(given) }))],
    ]);
    const servers = (outline.servers ?? []).map((server, at): [string, Part] => [
      `servers.${server.server ?? at}`,
      server,
    ]);
    return { outline, objects: new Map(objects), servers: new Map(servers) };
  };
  const old = read(before);
  const next = read(after);
  const changes = [
    ...paired(old.objects, next.objects, objectChanges),
    ...paired(old.servers, next.servers, serverChanges),
    ...defaultChange(old.servers.keys(), next.servers.keys()),
    ...keyChanges('contract', old.outline, next.outline, (key) => key === 'version'),
  ].map(({ subject, change, breaks, bump }) => ({ subject, change, breaks, bump }));
  const [from, to] = [old, next].map(({ outline: { id, version } }) => ({ id, version })) as [Diff['from'], Diff['to']];
  const bump = BUMPS.find((each) => changes.some((change) => change.bump === each));
  const neededVersion = bump && bumped(from.version, bump);
  const isBumped = !neededVersion || reaches(to.version, neededVersion);
  return { from, to, changes, breaking: bump === 'major', bump, neededVersion, isBumped };
}
