import { existsSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { SubmissionResult } from '../../dve/model/submission.js';
import { findPython } from '../../scripts/stack/prerequisites.js';
import { type Arena, type Contender, expectSame, timeProgram, WEIR } from './contenders.js';
import { install } from './peers.js';
import type { Race, RaceOptions } from './races.js';
import { inProject } from './workloads.js';

const SHARED = inProject('../shared/bench/submission');
const DISCHEMA = join(SHARED, 'orders.dischema.json');
const DVE = 'data-validation-engine==0.9.0';

/** A fifth of the loads' rows, and how many faults of each code were planted in them. */
async function generate({ folder }: Arena, rows: number): Promise<[file: string, planted: Record<string, number>]> {
  if (!existsSync(SHARED))
    throw new Error(`The races of submissions need the generator and the dischemas in ${SHARED}.`);
  const file = join(folder, `orders-${rows}.csv`);
  const argv = [await findPython(), join(SHARED, 'generate.py'), file, '--rows', String(rows / 5)];
  return [file, JSON.parse((await timeProgram(argv, process.env, /^(\{.*)/m))[1])];
}

async function submit({ env }: Arena, file: string, out: string): Promise<[number, SubmissionResult]> {
  const [seconds, json] = await timeProgram(
    [...WEIR, 'submit', DISCHEMA, file, '--out', out, '--json'],
    env,
    /^(\{.*^\})/ms,
  );
  return [seconds, JSON.parse(json)];
}

/** Each contender has to find exactly the planted faults. DVE's time leaves out its start. */
export async function againstDve(arena: Arena, { rows }: RaceOptions): Promise<Race> {
  const [file, planted] = await generate(arena, rows);
  const { F10: warnings = 0, ...errors } = planted;
  const recordRejections = Object.values(errors).reduce((sum, n) => sum + n, 0);
  const left = rows / 5 - recordRejections;
  const weir: Contender = async (out) => {
    const [seconds, { statistics, entities }] = await submit(arena, file, out);
    expectSame(
      'Weir',
      [statistics, entities.orders],
      [{ records: rows / 5, submissionRejections: 0, recordRejections, warnings }, left],
    );
    return seconds;
  };
  const dve =
    (backend: string, dischema: string): Contender =>
    async (out) => {
      const { python, env } = await install(DVE);
      const { SPARK_REMOTE: _remote, ...own } = env;
      const argv = [python, join(SHARED, 'dve_peer.py'), '--backend', backend, dischema, file, out];
      const outcome = JSON.parse((await timeProgram(argv, own, /^(\{"seconds.*)/m))[1]);
      expectSame('DVE', [outcome.messages_by_code, outcome.rows_out.orders], [planted, left]);
      return outcome.seconds;
    };
  return {
    contenders: {
      submit: weir,
      'DVE on Spark': dve('spark', DISCHEMA),
      'DVE on DuckDB': dve('duckdb', join(SHARED, 'orders_ddb.dischema.json')),
    },
    ratios: [
      ['submit', 'DVE on Spark', 0.4],
      ['submit', 'DVE on DuckDB', 1],
    ],
  };
}

/** For the worker's memory: every row has a fault for the contract and one for a filter. */
export async function allFaulty(arena: Arena, { rows }: RaceOptions): Promise<Race> {
  const [file] = await generate(arena, rows);
  await writeFile(file, (await readFile(file, 'utf8')).replace(/(true|false)$/gm, 'maybe').replaceAll(',C', ',X'));
  const weir: Contender = async (out) => {
    const [seconds, result] = await submit(arena, file, out);
    expectSame('The rejected records', result.rows.rejected, rows / 5);
    return seconds;
  };
  return { contenders: { submit: weir }, ratios: [] };
}
