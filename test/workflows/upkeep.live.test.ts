import { join } from 'node:path';
import { describe, test } from 'vitest';
import { TABLE_FORMATS, table } from '../support/feeds.js';
import { save } from '../support/files.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const run = async (type, request) => outcome(await weir.start(request, type));
const undo = ({ loadId }, keys) => run('undoLoad', { loadId, by: 'a steward', ...keys });

describe.concurrent.for(TABLE_FORMATS)('undo in %s', (format) => {
  test('takes back an append after later ones and a compaction, and none of their equal rows', async ({ expect }) => {
    const people = table(weir, { format }, [{ name: 'id', logicalType: 'integer' }]);
    const request = people.request({ path: join(people.root, 'in'), incremental: true });
    const arrive = (name, text) => save(people.root, { [`in/${name}`]: text }) && weir.load(request);
    await arrive('a.csv', 'id\n1\n2\nx\n');
    const second = await arrive('b.csv', 'id\n2\n2\n3\ny\n');
    await arrive('c.csv', 'id\n2\n4\n');
    const { tables } = await run('maintainDataset', { ...request, keepRejects: '90d' });
    expect(tables).toMatchObject([
      { role: 'valid', filesBefore: 3, filesAfter: 1 },
      { role: 'reject', removedRows: 0 },
    ]);

    const planned = await undo(second, { dryRun: true });
    expect(await people.rows(['id'])).toHaveLength(7);
    const [first, again] = await Promise.all([undo(second), undo(second)]);
    expect([first, again]).toMatchObject(Array(2).fill({ undone: { by: 'a steward' } }));
    expect(planned.changes.join(' ')).toMatch(/^3 rows removed .* 1 reject removed .* loads 1 file again\.$/);
    expect([await people.rows(['id']), await people.rows(['id'], '_reject')]).toEqual([['1', '2', '2', '4'], ['x']]);
    expect((await weir.records(second.dataset)).map(({ undone }) => undone?.by)).toEqual([
      undefined,
      'a steward',
      undefined,
    ]);
    expect((await weir.load({ ...request, loadId: second.loadId })).failure.message).toContain(
      'was taken back by a steward',
    );

    await weir.load(request);
    expect(await people.rows(['id'])).toEqual(['1', '2', '2', '2', '2', '3', '4']);
    expect((await run('maintainDataset', { ...request, keepRejects: '1ms' })).tables[1].removedRows).toBe(2);
    expect(await people.rows(['id'], '_reject')).toEqual([]);
  });

  test('takes back the last merge of a feed with its events, and names what came after another', async ({ expect }) => {
    const people = table(weir, { format, mode: 'merge', changes: { sequence: 'lsn', deleteWhen: 'name IS NULL' } });
    const first = await people.load(['id,name,city,lsn', '1,Ann,Oslo,1', '2,Bo,Bern,1']);
    const second = await people.load(['id,name,city,lsn', '1,,,9', '2,Bo,Rome,9']);
    expect((await undo(first)).failure).toMatchObject({
      type: 'BadRequest',
      message: expect.stringContaining(`MERGE, by the load "${second.loadId}"`),
    });

    await undo(second);
    expect(await people.rows()).toEqual(['1,Ann,Oslo', '2,Bo,Bern']);
    await people.load(['id,name,city,lsn', '1,Ann,Lyon,5']);
    expect(await people.rows()).toEqual(['1,Ann,Lyon', '2,Bo,Bern']);
  });
});
