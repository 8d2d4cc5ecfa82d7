import { createReadStream } from 'node:fs';
import { appendFile, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { writeFolder } from '../../engine/scratch.js';
import type { Workspace } from '../../engine/workspace.js';
import { stepSignal } from '../../load/context/heartbeat.js';
import { type Sql, sql } from '../../spark/sql.js';
import type { DataType } from '../../spark/types.js';
import type { Value } from '../jinja/values.js';
import { type Message, type Tally, tally } from '../model/feedback.js';

/** The values of a file of JSON lines, a batch at a time. */
export async function* readJsonLines<Line>(path: string): AsyncGenerator<Line[]> {
  let rest = '';
  for await (const chunk of createReadStream(path, {
    encoding: 'utf8',
    signal: stepSignal(),
  })) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop() ?? '';
    if (lines.length) yield lines.map((line) => JSON.parse(line));
  }
}

/** The rows of a query, ordered by its column `n`. They come by way of the disk, so that no process holds them all. */
export async function* streamRows<Line>(workspace: Workspace, rows: Sql): AsyncGenerator<Line[]> {
  const folder = join(workspace.scratch, crypto.randomUUID());
  await writeFolder(workspace, folder, sql`SELECT * FROM (SELECT /*+ REPARTITION(1) */ * FROM (${rows})) SORT BY n`, {
    format: 'json',
  });
  for (const name of await readdir(folder))
    if (name.startsWith('part-')) yield* readJsonLines<Line>(join(folder, name));
}

/** A value of a Spark type from JSON in which every scalar is text. */
export function typedValue(json: unknown, type: DataType): Value {
  if (json === null || json === undefined) return null;
  if (typeof type !== 'string') {
    const members = json as Record<string, unknown>;
    if (type.kind === 'array') return (json as unknown[]).map((item) => typedValue(item, type.element));
    const own = (name: string): unknown => (Object.hasOwn(members, name) ? members[name] : null);
    const fields =
      type.kind === 'struct' ? type.fields : Object.keys(members).map((name) => ({ name, type: type.value }));
    return new Map(fields.map(({ name, type }) => [name, typedValue(own(name), type)]));
  }
  const text = String(json);
  if (type.endsWith('int')) return BigInt(text);
  if (type === 'double' || type === 'float') return Number(text);
  if (type === 'boolean') return text === 'true';
  if (type.startsWith('timestamp')) return { kind: 'datetime', text: text.includes('.') ? text.padEnd(26, '0') : text };
  return type === 'date' || type.startsWith('decimal') ? { kind: type === 'date' ? type : 'decimal', text } : text;
}

/** The messages of one stage. Only their tallies stay in memory. */
export class Feedback {
  private readonly byKind = new Map<string, Tally>();

  constructor(private readonly path: string) {}

  get tallies(): Tally[] {
    return [...this.byKind.values()];
  }

  async add(messages: readonly Message[]): Promise<void> {
    for (const message of messages) tally(this.byKind, message);
    if (messages.length)
      await appendFile(this.path, messages.map((message) => `${JSON.stringify(message)}\n`).join(''));
  }
}
