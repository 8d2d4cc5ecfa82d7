import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { run, tail } from '../../scripts/stack/guard.js';
import type { Spark } from '../../spark/spark.js';
import { identifier, list, literal, raw, read, type Sql, sql, tableName } from '../../spark/sql.js';
import { checksOf, contractOf, inProject, type Workload } from './workloads.js';

export interface Arena {
  spark: Spark;
  /** Names the servers and the worker's task queue. */
  env: NodeJS.ProcessEnv;
  folder: string;
  /** The worker's, in megabytes. */
  peakMemory(): Promise<number>;
}

/** A workload whose source is on disk. */
export interface Prepared extends Workload {
  source: string;
  rejects: number;
}

/** Does its work in an empty folder, checks what it published, and returns the seconds of the work alone. */
export type Contender = (folder: string) => Promise<number>;

export const WEIR = [process.execPath, inProject('dist/scripts/weir.js')];

const CSV = { header: 'true', timestampFormat: 'yyyy-MM-dd HH:mm:ss' };

function typed({ format, properties }: Workload, source: string): Sql {
  const schema = list(properties.map(({ name, physicalType }) => sql`${identifier(name)} ${raw(physicalType)}`));
  return read({ format, paths: [source], schema, options: CSV });
}

async function countRows({ spark }: Arena, from: Sql, where = 'true'): Promise<{ rows: number; matching: number }> {
  const [row] = await spark.rows(sql`SELECT count(1) AS rows, count_if(${raw(where)}) AS matching FROM ${from}`);
  return { rows: Number(row?.rows), matching: Number(row?.matching) };
}

export async function prepare(arena: Arena, workload: Workload): Promise<Prepared> {
  const { format, properties, rows, faulty, file } = workload;
  const source = file ?? join(arena.folder, `${randomUUID()}.${format}`);
  if (!file) {
    const values = properties.map(({ name, value, physicalType }) => `CAST(${value} AS ${physicalType}) AS ${name}`);
    const query = sql`SELECT ${list(values.map(raw))} FROM range(0, ${literal(rows)}, 1, 4)`;
    await arena.spark.run(source, { rows: query, format, path: source, mode: 'overwrite', options: CSV });
  }
  return { ...workload, source, rejects: (await countRows(arena, typed(workload, source), faulty)).matching };
}

export function expectSame(what: string, actual: unknown, expected: unknown): void {
  const got = JSON.stringify(actual);
  const wanted = JSON.stringify(expected);
  if (got !== wanted) throw new Error(`${what}: expected ${wanted}, and found ${got}.`);
}

export const published = (arena: Arena, path: string, where?: string): ReturnType<typeof countRows> =>
  countRows(arena, read({ format: 'delta', paths: [path] }), where);

export async function timed<Value>(work: () => Promise<Value>): Promise<[number, Value]> {
  const started = performance.now();
  const value = await work();
  return [(performance.now() - started) / 1000, value];
}

/** Times a program from its start to its exit. Fails unless its output has that pattern. */
export async function timeProgram(argv: string[], env: NodeJS.ProcessEnv, expected: RegExp): Promise<[number, string]> {
  const [seconds, { output }] = await timed(() => run({ argv, env }));
  const match = expected.exec(output);
  if (!match) throw new Error(`${argv.join(' ')} did not print ${expected}:\n${tail(output)}`);
  return [seconds, match[1] ?? ''];
}

export async function saved(path: string, value: object): Promise<string> {
  await writeFile(path, JSON.stringify(value));
  return path;
}

export const copy =
  (arena: Arena, workload: Prepared): Contender =>
  async (path) => {
    const rows = sql`SELECT * FROM ${typed(workload, workload.source)}`;
    const mapped = workload.properties.some(({ name }) => name.includes(' '));
    const options = mapped ? { 'delta.columnMapping.mode': 'name' } : undefined;
    const [seconds] = await timed(() =>
      arena.spark.run(path, { rows, format: 'delta', path, mode: 'append', options }),
    );
    expectSame('The copy', (await published(arena, path)).rows, workload.rows);
    return seconds;
  };

async function weir({ env }: Arena, { rows, rejects }: Prepared, ...args: string[]): Promise<number> {
  const argv = [...WEIR, ...args, '--json'];
  const [seconds, json] = await timeProgram(argv, env, /^(\{.*^\})/ms);
  expectSame('Weir', JSON.parse(json).rows, { read: rows, valid: rows - rejects, rejected: rejects, warned: 0 });
  return seconds;
}

const contractIn = (folder: string, { properties }: Workload): Promise<string> =>
  saved(join(folder, 'contract.json'), contractOf(properties));

export const load =
  (
    arena: Arena,
    workload: Prepared,
    dialect: 'contract' | 'checks' = 'contract',
    { schema, watch }: { schema?: string; watch?: true } = {},
  ): Contender =>
  async (folder) => {
    const { source, rows, rejects, faulty } = workload;
    const path = join(folder, 'out');
    const table = schema && `${schema}.t${randomUUID().replaceAll('-', '')}`;
    const place = table ? { table } : { path };
    const stored = (suffix: string, where?: string): ReturnType<typeof countRows> =>
      table ? countRows(arena, tableName(table + suffix), where) : published(arena, path + suffix, where);
    const rules =
      dialect === 'checks'
        ? { target: place, checks: checksOf(workload.properties) }
        : { target: { ...place, contract: { file: await contractIn(folder, workload) } } };
    const request = await saved(join(folder, 'load.json'), {
      source: { path: source },
      ...rules,
      onViolation: 'split',
      watch,
    });
    const seconds = await weir(arena, workload, 'load', request);
    expectSame('The valid rows', await stored('', faulty), { rows: rows - rejects, matching: 0 });
    if (rejects) expectSame('The rejects', (await stored('_reject')).rows, rejects);
    return seconds;
  };

export const check =
  (arena: Arena, workload: Prepared): Contender =>
  async (folder) =>
    weir(arena, workload, 'check', await contractIn(folder, workload), workload.source);

export const profile =
  (arena: Arena, workload: Prepared): Contender =>
  () =>
    weir(arena, { ...workload, rejects: 0 }, 'profile', workload.source);
