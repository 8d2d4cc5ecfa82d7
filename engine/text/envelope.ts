import { columnKey } from '../../model/contract/contract.js';
import { quote, some } from '../../model/text.js';
import { Unreadable } from './layout.js';

/** All the values at one path of keys. Lists add nothing to a path. */
interface Member {
  path: string[];
  isList: boolean;
  children: Map<string, Member>;
}

/** The members in a text that may be cut short. */
function outline(text: string): Member[] {
  const root: Member = { path: [], isList: false, children: new Map() };
  const all = [root];
  const open: { member: Member; next: Member }[] = [];
  for (const [token, key] of text.matchAll(/"([^"\\]*(?:\\.[^"\\]*)*)"(?=\s*:)|"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\]]/g)) {
    const top = open.at(-1);
    const member = top?.next ?? root;
    if (token === '[') member.isList = true;
    if (token === '{' || token === '[') open.push({ member, next: member });
    else if (token === '}' || token === ']') open.pop();
    else if (key !== undefined && top) {
      top.next = top.member.children.get(key) ?? {
        path: [...top.member.path, key],
        isList: false,
        children: new Map(),
      };
      if (!top.member.children.has(key)) all.push(top.next);
      top.member.children.set(key, top.next);
    }
  }
  return all;
}

const shown = ({ path }: Member): string => quote(path.join('.'));

function namedBy(given: string, members: Member[], isCut: boolean): string[] {
  const wanted = given.replace(/\[\*?\]/g, '').replace(/^\$(\.|$)/, '');
  const found = members.find(({ path }) => path.join('.') === wanted);
  if (found || isCut) return found?.path ?? wanted.split('.');
  const lists = members.filter(({ isList, path }) => isList && path.length).map(shown);
  throw new Unreadable(
    `has no member ${quote(wanted)}, which source.options.recordPath names.${lists.length ? ` Its lists are ${some(lists)}.` : ''}`,
  );
}

export interface EnvelopeHints {
  /** The keys of the contract's columns. */
  expected: ReadonlySet<string>;
  /** The option `recordPath`. */
  given?: string;
  isCut: boolean;
}

/**
 * The keys that lead to the records of a JSON text, none if it has no envelope: the member that names most of the
 * contract's columns. What lies around it may name no others, since those would be lost.
 */
export function findRecordPath(text: string, { expected, given, isCut }: EnvelopeHints): string[] {
  if (given === undefined && expected.size === 0) return [];
  const members = outline(text);
  if (given !== undefined) return namedBy(given, members, isCut);
  const namesIn = ({ children }: Member): string[] =>
    [...new Set([...children.keys()].map(columnKey))].filter((key) => expected.has(key));
  const outer = namesIn(members[0] as Member);
  const fitting = members.filter((member) => {
    const names = namesIn(member);
    const isWithinColumn = expected.has(columnKey(member.path[0] ?? ''));
    return (
      names.length > outer.length &&
      outer.every((name) => names.includes(name)) &&
      !isWithinColumn &&
      (member.isList || !outer.length)
    );
  });
  const most = fitting.reduce((n, member) => Math.max(n, namesIn(member).length), 0);
  const best = fitting.filter((member) => namesIn(member).length === most);
  const lists = best.filter(({ isList }) => isList);
  const [first, ...others] = lists.length ? lists : best;
  const rivals = others.filter(({ path }) => !first?.path.every((key, at) => path[at] === key));
  if (first && rivals.length)
    throw new Unreadable(
      `has records in ${some([first, ...rivals].map(shown))}. Set source.options.recordPath to the one that is meant.`,
    );
  return first?.path ?? [];
}

/** The paths of the lists without members in a text that is no record itself. It may be an envelope of none. */
export function emptyLists(text: string, expected: ReadonlySet<string>): string[][] {
  const members = outline(text);
  const isRecord = members.some(({ path }) => path.length === 1 && expected.has(columnKey(path[0] ?? '')));
  return isRecord ? [] : members.flatMap(({ path, isList, children }) => (isList && !children.size ? [path] : []));
}
