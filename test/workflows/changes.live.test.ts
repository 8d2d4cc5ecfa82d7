import { join } from 'node:path';
import fc from 'fast-check';
import { describe, test } from 'vitest';
import { change, PEOPLE, TABLE_FORMATS, table } from '../support/feeds.js';
import { save } from '../support/files.js';
import { IS_SOAK } from '../support/soak.js';
import { query } from '../support/spark.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const FEED = { sequence: 'lsn', deleteWhen: "op = 'D'" };
const HEAD = 'id,name,city,op,lsn';
const VERSIONS = ['id', 'name', 'city', '_valid_from', '_valid_to'];

/** The table that the events make when they are applied one by one, in their order. */
function reference(events, { history, ignoreNulls }) {
  const versions = [];
  for (const [id, name, city, op, lsn] of events.toSorted((a, b) => a[4] - b[4])) {
    const open = versions.find((version) => version.id === id && version.to === undefined);
    const next = ignoreNulls ? { name: name ?? open?.name, city: city ?? open?.city } : { name, city };
    const isSame =
      open &&
      op !== 'D' &&
      (open.name ?? null) === (next.name ?? null) &&
      (history?.ignore || (open.city ?? null) === (next.city ?? null));
    if (isSame) Object.assign(open, next);
    else {
      if (open) open.to = lsn;
      if (op !== 'D') versions.push({ id, ...next, from: lsn });
    }
  }
  return versions
    .flatMap(({ id, name, city, from, to }) =>
      history ? [[id, name, city, from, to]] : to === undefined ? [[id, name, city]] : [],
    )
    .map((row) => row.join())
    .sort();
}

const value = fc.constantFrom('a', 'a', 'b', null);
const anEvent = fc.tuple(fc.integer({ min: 1, max: 30 }), value, value, fc.constantFrom('U', 'U', 'U', 'D'));
/** For each event, the loads in which it arrives. */
const arrivals = fc.array(fc.tuple(anEvent, fc.array(fc.nat(2), { minLength: 1, maxLength: 3 }), fc.nat()), {
  minLength: 200,
  maxLength: 200,
});
const SEED = Number(process.env.WEIR_TEST_SEED ?? 1);
const OPTIONS = [
  { ignoreNulls: true },
  { history: { ignore: ['city'] } },
  ...(IS_SOAK ? [{}, { history: true }, { history: true, ignoreNulls: true }] : []),
];

describe.concurrent.for(TABLE_FORMATS)('a change feed into %s', (format) => {
  const feed = (changes, properties) => table(weir, { format, mode: 'merge', changes }, properties);

  test.for(OPTIONS)(
    'with %j gives one table, however it is shuffled, divided and repeated',
    async (options, { expect }) => {
      for (const drawn of fc.sample(arrivals, { seed: SEED, numRuns: IS_SOAK ? 2 : 1 })) {
        const events = drawn.map(([event, loads, place], lsn) => ({ row: [...event, lsn + 5], loads, place }));
        const people = feed({ ...FEED, ...options });
        for (const load of [0, 1, 2]) {
          const own = events
            .flatMap((event) => event.loads.flatMap((each) => (each === load ? event : [])))
            .sort((a, b) => a.place - b.place);
          expect(await people.load([HEAD, ...own.map(({ row }) => row.join())])).toMatchObject({ status: 'ok' });
        }
        expect(await people.rows(options.history && VERSIONS)).toEqual(
          reference(
            events.map(({ row }) => row),
            options,
          ),
        );
      }
    },
  );

  test('is governed, counts what it changes, and takes a mended reject as a late event', async ({ expect }) => {
    const people = feed(FEED, [PEOPLE[0], { ...PEOPLE[1], required: true }, PEOPLE[2]]);
    await people.load(['id,name,city', '1,Ann,Oslo', '2,Bo,Bern', '3,Cy,Riga'], { changes: undefined });
    await people.load([HEAD, '4,Di,Rome,U,10', '5,Ed,Graz,U,10']);
    const second = await people.load([
      HEAD,
      ...[
        '1,Ann,Lyon,U,20',
        '1,Ann,Lyon,U,20',
        '2,,far too long,D,20',
        '3,Cy,Riga,U,20',
        '4,Di,Pisa,U,9',
        '6,Flo,Bonn,I,20',
      ],
      ...[
        '5,Ed,Linz,U,10',
        '7,Gus,Bath,U,20',
        '7,Gus,York,U,20',
        ',Hal,Cork,U,20',
        '8,Ida,Cork,U,',
        '1,Ann,Copenhagen,U,15',
        '9,Jo,Copenhagen,U,15',
      ],
    ]);
    expect(second.changes).toEqual({ inserted: 1, updated: 1, deleted: 2, unchanged: 1, late: 1 });
    expect(Object.fromEntries(second.findings.map(({ rule, failedRows }) => [rule, failedRows]))).toEqual({
      'id.required': 1,
      'city.maxLength': 2,
      'lsn.required': 1,
      't.primaryKey': 3,
    });

    const transform = 'SELECT * EXCEPT (city), left(city, 4) AS city FROM source';
    const mended = await outcome(await weir.start({ loadId: second.loadId, transform }, 'reprocessRejects'));
    expect(mended).toMatchObject({ changes: { inserted: 1, late: 1 } });
    expect(await people.rows()).toEqual(['1,Ann,Lyon', '3,Cy,Riga', '4,Di,Rome', '6,Flo,Bonn', '9,Jo,Cope']);
  });

  test('counts no event of a tie, whichever of them comes first', async ({ expect }) => {
    const [before, one, other] = ['1,Ann,Oslo,U,1', '1,Ann,Lyon,U,2', '1,Ann,Bern,U,2'];
    for (const loads of [
      [[before, one], [other]],
      [
        [one, other],
        [before, one],
      ],
    ]) {
      const people = feed({ ...FEED, history: true });
      for (const rows of loads) await people.load([HEAD, ...rows]);
      expect(await people.rows(VERSIONS)).toEqual(['1,Ann,Oslo,1,']);
    }
  });

  test("is ordered by the log position of each of Debezium's connectors", async ({ expect }) => {
    const positions = [
      [
        { file: 'bin.000010', pos: 4, row: 0 },
        { file: 'bin.000009', pos: 900, row: 3 },
      ],
      [
        { file: 'bin.000010', pos: 4, row: 10 },
        { file: 'bin.000010', pos: 4, row: 9 },
      ],
      [{ change_lsn: '00000028:00000010:0002' }, { change_lsn: '00000027:00000fff:000a' }],
      [{ scn: '10000' }, { scn: '9999' }],
    ];
    const lines = positions.flatMap((sources, id) =>
      sources.map((source, at) => JSON.stringify({ op: 'u', source, after: { id, name: at ? 'old' : 'new' } })),
    );
    const people = table(weir, { mode: 'merge' });
    const path = join(save(people.root, { 'events.jsonl': lines.join('\n') }), 'events.jsonl');
    await weir.load(people.request({ path, envelope: 'debezium' }));
    expect(await people.rows(['id', 'name'])).toEqual(['0,new', '1,new', '2,new', '3,new']);
  });

  test('of snapshots puts a late one in its place, keeps what it rejects, and stops at one that is cut off', async ({
    expect,
  }) => {
    const people = feed({});
    const on = (day, ...rows) =>
      people.load(['id,name,city', ...rows], { changes: { snapshot: true, history: true, at: `2026-01-0${day}` } });
    await on(1, '1,Ann,Oslo', '2,Bo,Bern', '3,Cy,Riga');
    expect((await on(3, '1,Ann,Oslo', '2,Bo,Copenhagen')).changes).toMatchObject({ deleted: 1, unchanged: 1 });
    await on(2, '1,Ann,Lyon', '2,Bo,Bern', '3,Cy,Riga', '4,Di,Rome');
    expect(await on(4)).toMatchObject({
      status: 'block',
      reason: 'The load would delete 2 of 2 rows, and maxDeleted allows 50%.',
    });

    expect((await people.rows(VERSIONS)).map((row) => row.replace(/2026-01-0| 00:00:00/g, ''))).toEqual([
      ...['1,Ann,Lyon,2,3', '1,Ann,Oslo,1,2', '1,Ann,Oslo,3,', '2,Bo,Bern,1,', '3,Cy,Riga,1,3', '4,Di,Rome,2,3'],
    ]);
  });
});

describe.concurrent('a change feed', () => {
  test("is read from Debezium's JSON, with and without a schema", async ({ expect }) => {
    const orders = table(weir, { mode: 'merge' }, [
      PEOPLE[0],
      { name: 'note', logicalType: 'string', required: true, logicalTypeOptions: { maxLength: 8 } },
      { name: 'price', logicalType: 'number', physicalType: 'decimal(10,2)' },
      { name: 'day', logicalType: 'date' },
      { name: 'seen', logicalType: 'timestamp' },
    ]);
    const schema = [
      { field: 'price', name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '3' } },
      { field: 'day', name: 'io.debezium.time.Date' },
      { field: 'seen', name: 'io.debezium.time.MicroTimestamp' },
    ];
    const lines = [
      change('r', 9, { id: 1, note: 'long', price: 'MDk=', day: 20119, seen: 1738317600000 }),
      change('u', 10, {
        id: 1,
        note: '__debezium_unavailable_value',
        price: '/w==',
        day: 20119,
        seen: 1738317600000001,
      }),
      change('c', 11, { id: 2, note: 'b', price: 'MDQ=', day: -1, seen: 1000000 }, schema),
      ...[change('c', 12, { id: 3, note: 'c' }), change('d', 13, { id: 3 }), 'null', '{"schema":null,"payload":null}'],
      ...['{"op":"t","source":{"lsn":14}}', '{"op":'],
    ];
    const path = join(save(orders.root, { 'events.jsonl': lines.join('\n') }), 'events.jsonl');
    const { rows, findings, failure } = await weir.load(orders.request({ path, envelope: 'debezium' }));
    expect([failure?.message, rows, findings?.map(({ rule }) => rule)]).toMatchObject([
      undefined,
      { read: 7, rejected: 2 },
      ['wellFormed'],
    ]);
    expect(await orders.rows(['id', 'note', 'price', 'day', 'seen'])).toEqual([
      '1,long,-0.01,2025-01-31,2025-01-31 10:00:00.000001',
      '2,b,12.34,1969-12-31,1970-01-01 00:00:01',
    ]);
  });

  test("flows on from a Delta table's change data feed", async ({ expect }) => {
    const people = table(weir, { mode: 'merge' });
    const source = join(people.root, 'source');
    const name = `delta.\`${source}\``;
    const follow = async () => {
      const { changes, failure, findings } = await weir.load(people.request({ path: source, changeFeed: true }));
      return failure?.message ?? [changes, ...findings];
    };
    await query(
      `CREATE TABLE ${name} USING delta AS SELECT * FROM VALUES (1L, 'Ann', 'Oslo'), (2L, 'Bo', 'Bern') AS t(id, name, city)`,
    );
    const [, statement] = /keeps no change data feed\. Run (.*)/.exec(await follow());
    await query(statement);
    await follow();
    await query(`INSERT OVERWRITE ${name} VALUES (1, 'Ann', 'Rome'), (3, 'Cy', 'Riga')`);
    await query(`UPDATE ${name} SET name = 'Anna' WHERE id = 1`);

    expect(await follow()).toMatchObject([{ inserted: 1, updated: 1, deleted: 1 }]);
    expect(await people.rows()).toEqual(['1,Anna,Rome', '3,Cy,Riga']);
  });
});
