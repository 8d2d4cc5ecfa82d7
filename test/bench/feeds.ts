import { cp } from 'node:fs/promises';
import { join } from 'node:path';
import { raw } from '../../spark/sql.js';
import {
  type Arena,
  type Contender,
  expectSame,
  prepare,
  published,
  saved,
  timed,
  timeProgram,
  WEIR,
} from './contenders.js';
import type { Race } from './races.js';
import { contractOf, orders } from './workloads.js';

/** One order in 50 has an event: every tenth is a delete, and the others change the note. Each run gets a copy of the tables. */
export async function againstMerge(arena: Arena, rows: number, history: boolean): Promise<Race> {
  const { source, properties } = await prepare(arena, orders('parquet', rows));
  const base = join(arena.folder, `feed-${rows}-${history}`);
  const run = (path: string, query: string, format = 'parquet') =>
    arena.spark.run(path, { rows: raw(query), format, path, mode: 'overwrite' });
  const all = `parquet.\`${source}\``;
  const names = properties.map(({ name }) => name);
  await run(`${base}-first`, `SELECT *, 'I' AS op, 1L AS lsn FROM ${all}`);
  await run(
    `${base}-events`,
    `SELECT * EXCEPT (note), 'changed' AS note, IF(order_id % 500 = 0, 'D', 'U') AS op, 2L AS lsn FROM ${all} WHERE order_id % 50 = 0`,
  );
  await run(`${base}-plain`, `SELECT *, 1L AS lsn FROM ${all}`, 'delta');
  const typed = properties.map(({ name, logicalType, physicalType }, at) => ({
    name,
    logicalType,
    physicalType,
    primaryKey: at === 0,
  }));
  const contract = { file: await saved(`${base}.json`, contractOf(typed)) };
  const load = async (from: string, folder: string): Promise<number> => {
    const target = {
      contract,
      path: join(folder, 'out'),
      mode: 'merge',
      changes: { sequence: 'lsn', deleteWhen: "op = 'D'", history },
    };
    const request = await saved(`${folder}-load.json`, { source: { path: from, format: 'parquet' }, target });
    return (await timeProgram([...WEIR, 'load', request], arena.env, /^OK/m))[0];
  };
  await load(`${base}-first`, base);
  const expectMerged = async (path: string, isLive: string): Promise<void> => {
    const counts = await Promise.all(
      [isLive, `${isLive} AND note = 'changed'`].map(async (where) => (await published(arena, path, where)).matching),
    );
    expectSame('The live rows, and the changed ones', counts, [rows - rows / 500, rows / 50 - rows / 500]);
  };

  const merge: Contender = async (folder) => {
    const path = join(folder, 'out');
    await cp(`${base}-plain`, path, { recursive: true });
    const columns = [...names, 'lsn'];
    const statement = `MERGE INTO delta.\`${path}\` t USING (SELECT * FROM (SELECT *, row_number() OVER (PARTITION BY order_id ORDER BY lsn DESC) AS nth FROM parquet.\`${base}-events\`) WHERE nth = 1) s
      ON t.order_id = s.order_id WHEN MATCHED AND s.lsn > t.lsn AND s.op = 'D' THEN DELETE
      WHEN MATCHED AND s.lsn > t.lsn THEN UPDATE SET ${columns.map((name) => `${name} = s.${name}`)}
      WHEN NOT MATCHED AND s.op != 'D' THEN INSERT (${columns}) VALUES (${columns.map((name) => `s.${name}`)})`;
    const [seconds] = await timed(() => arena.spark.rows(raw(statement)));
    await expectMerged(path, 'true');
    return seconds;
  };
  const feed: Contender = async (folder) => {
    await cp(base, folder, { recursive: true });
    const seconds = await load(`${base}-events`, folder);
    await expectMerged(join(folder, 'out'), history ? '_valid_to IS NULL' : 'true');
    return seconds;
  };
  return { contenders: { merge, feed }, ratios: [['feed', 'merge', history ? 2.5 : 1.5]] };
}
