import { Duration } from 'luxon';
import type { RowCounts } from '../result/result.js';
import { count, grouped, shellWord, shorten } from '../text.js';
import { timeOf } from '../time.js';
import { hearsOf, type Receivers, type Trouble } from './receivers.js';
import { expectedEvery, type RunNote, type Standing, troublesOf } from './standing.js';

/** One message, as the outbox keeps it and a webhook gets it. Its size is bounded, and within every receiver's. */
export interface Alert {
  /** The same at each try. */
  id: string;
  /** The same from the first alert to the all-clear. */
  incident: string;
  event: Trouble | 'resolved' | 'test';
  /** Those that go on. */
  troubles: Trouble[];
  dataset: string;
  /** In ISO 8601. */
  at: string;
  title: string;
  lines: string[];
  loadId?: string;
  rows?: RowCounts;
  rules?: RunNote['rules'];
  owner?: string;
  command?: string;
}

export const TROUBLE_WORDS: Record<Trouble, string> = {
  failed: 'failing',
  block: 'blocked',
  waiting: 'waiting for a steward',
  late: 'late',
  unusual: 'unusual',
  warn: 'passing with faults',
};

const inWords = (troubles: Trouble[]): string => troubles.map((trouble) => TROUBLE_WORDS[trouble]).join(' and ');

/** One line, without the credentials that a URI may have. */
const plain = (text: string, length: number): string =>
  shorten(
    text.replace(/(?<=:\/\/)(?:[^/\s]*@)?([^\s?]*)(?:\?\S*)?/g, '$1').replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' '),
    length,
  ).toWellFormed();

export const nameOfStanding = ({ dataset, object }: Pick<Standing, 'dataset' | 'object'>): string =>
  object ? `${dataset} (${object})` : dataset;

const inUnits = (ms: number): string =>
  Duration.fromMillis(ms, { locale: 'en' }).shiftTo('days', 'hours', 'minutes', 'seconds').removeZeros().toHuman();

const ENDS: Record<RunNote['status'], string> = {
  ok: 'passed',
  warn: 'passed with warnings',
  block: 'was blocked',
  failed: 'failed',
  waiting: 'waits for a steward',
  cancelled: 'was cancelled',
  running: 'is under way',
};

function runLines({ kind, stream, loadId, status, at, rows, rules, unusual }: RunNote): string[] {
  const noun = stream ? 'batch' : kind === 'read' ? 'check' : kind;
  const counts = rows ? `: ${count(rows.read, 'row')} read, ${grouped(rows.rejected)} rejected` : '';
  return [
    `The ${noun} ${loadId} ${ENDS[status]} at ${timeOf(at)}${counts}.`,
    ...unusual,
    ...rules.map(({ rule, failedRows }) => `${rule}: ${failedRows ? count(failedRows, 'row') : 'the data as a whole'}`),
  ];
}

function commandFor(trouble: Trouble, { loadId, workflowId }: RunNote, dataset: string): string {
  if (trouble === 'late') return `weir history ${shellWord(dataset)}`;
  if (trouble === 'waiting') return `weir approve ${shellWord(loadId)} --reason REASON`;
  return workflowId
    ? `temporal workflow describe --workflow-id ${shellWord(workflowId)}`
    : `weir report ${shellWord(loadId)}`;
}

/** What there is to say of a trouble that holds. */
export function describeTrouble(
  standing: Standing,
  trouble: Trouble,
): { run?: RunNote; lines: string[]; command: string } {
  const { dataset, since, troubles, last } = standing;
  const run = troubles[trouble]?.run;
  const lines = run
    ? runLines(run)
    : [`No load has landed since ${timeOf(since)}, and one is expected every ${inUnits(expectedEvery(standing))}.`];
  const advice = run?.unusual.length ? [`If that is the new normal: weir watch accept ${shellWord(run.loadId)}`] : [];
  return { run, lines: [...lines, ...advice], command: commandFor(trouble, run ?? last, dataset) };
}

type Content = Omit<Alert, 'id' | 'incident' | 'at'>;

function contentOf(standing: Standing, troubles: Trouble[], added: Trouble[], over: Trouble[]): Content {
  const name = plain(nameOfStanding(standing), 200);
  const [worst] = added;
  const { run, lines, command } = worst
    ? describeTrouble(standing, worst)
    : { run: standing.last, lines: runLines(standing.last).slice(0, 1), command: undefined };
  const others = troubles.filter((trouble) => !added.includes(trouble));
  return {
    event: worst ?? 'resolved',
    troubles,
    dataset: plain(standing.dataset, 200),
    title: `${name} is ${worst ? inWords(added) : `no longer ${inWords(over)}`}`,
    lines: [
      ...lines,
      ...(worst && over.length ? [`It is no longer ${inWords(over)}.`] : []),
      ...(others.length ? [`It is still ${inWords(others)}.`] : []),
    ].map((line) => plain(line, 350)),
    loadId: run && plain(run.loadId, 300),
    rows: run?.rows,
    rules: run?.rules.map(({ rule, failedRows }) => ({ rule: plain(rule, 100), failedRows })),
    owner: standing.owner && plain(standing.owner, 200),
    command: command && plain(command, 450),
  };
}

/** The one message for each receiver that does not know how the dataset stands, and what all know after it. */
export function alertsFor(
  standing: Standing,
  all: Receivers,
  now: number,
  newId: () => string,
): { told: Standing['told']; alerts: { receiver: string; alert: Alert }[] } {
  const told = new Map(Object.entries(standing.told));
  const alerts = Object.entries(all).flatMap(([name, receiver]) => {
    if (!hearsOf(receiver, standing.dataset)) return [];
    const troubles = troublesOf(standing, now).filter((trouble) => receiver.on.includes(trouble));
    const known = told.get(name);
    const added = troubles.filter((trouble) => !known?.troubles.includes(trouble));
    const over =
      known?.troubles.filter((trouble) => receiver.on.includes(trouble) && !troubles.includes(trouble)) ?? [];
    if (added.length + over.length === 0) return [];
    const [incident, turn] = [known?.incident ?? newId(), (known?.turn ?? 0) + 1];
    if (troubles.length) told.set(name, { incident, turn, troubles });
    else told.delete(name);
    const identity = { id: `${incident}-${turn}`, incident, at: new Date(now).toISOString() };
    return { receiver: name, alert: { ...identity, ...contentOf(standing, troubles, added, over) } };
  });
  return { told: Object.fromEntries(told), alerts };
}
