import { join } from 'node:path';
import { test } from 'vitest';
import { folder, odcs, save, typedFile } from '../support/files.js';
import { query, stored } from '../support/spark.js';
import { outcome, sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const ID = { name: 'id', logicalType: 'integer', primaryKey: true };

/** Split loads into one table, each from a folder of its own. */
function feed(target = {}) {
  const root = folder();
  const contract = { file: join(root, 'contract.json') };
  const landed = (result) => (result.failure ? Promise.reject(result.failure) : result);
  let loads = 0;
  return {
    out: join(root, 'out'),
    setContract: (properties) => save(root, { 'contract.json': odcs(properties) }),
    load(files) {
      const path = save(join(root, `in${loads++}`), files);
      const request = {
        source: { path },
        target: { path: join(root, 'out'), contract, ...target },
        onViolation: 'split',
      };
      return weir.load(request).then(landed);
    },
    reprocess: async ({ loadId }) => landed(await outcome(await weir.start({ loadId, contract }, 'reprocessRejects'))),
    rows: async (names, table = 'out') =>
      (await stored(join(root, table), names))
        .map((row) =>
          Object.values(row)
            .join('|')
            .replace(/file:\S+\//, ''),
        )
        .sort(),
  };
}

test.concurrent('a merge keeps what each file lacks, and a reprocessed reject is read as its own file was', async ({
  expect,
}) => {
  const people = feed({ mode: 'merge', provenance: true });
  const properties = (maximum) => [
    { ...ID, logicalTypeOptions: { maximum } },
    { name: 'region', physicalName: 'state', logicalType: 'string' },
    { name: 'phone', logicalType: 'string' },
    { name: 'day', logicalType: 'date' },
  ];
  people.setContract(properties(9));
  await people.load({ 'a.csv': 'id,state,phone,day,note\n1,NY,01,,\n2,NY,02,,\n3,NY,03,,\n4,NY,04,,\n10,NY,10,,x\n' });
  people.setContract(properties(2));
  const drifted = await people.load({
    'b.csv': 'id,region,day,Last Update\n1,CA,1/31/2020,x\n3,TX,1/2/2020,y\n',
    'c.csv': 'id,state,phone,day\n2,WA,,31/3/2020\n4,OR,,4/3/2020\n',
  });
  people.setContract(properties(9));
  const { findings } = await people.reprocess(drifted);

  expect(await people.rows(['id', 'state', 'phone', 'day', '_source_file'])).toEqual([
    '1|CA|01|2020-01-31|b.csv',
    '2|WA||2020-03-31|c.csv',
    '3|TX|03|2020-01-02|b.csv',
    '4|OR||2020-03-04|c.csv',
  ]);
  expect(findings.map(({ rule }) => rule)).toEqual(['Last Update.extra']);
  expect(await people.rows(['id', 'Last_Update'], 'out_reject')).toEqual(['10|', '3|y', '4|']);
  const [first] = await query(`SELECT _load_id, _loaded_at FROM delta.\`${people.out}\` WHERE id = 1`);
  expect(first).toEqual({ _load_id: drifted.loadId, _loaded_at: expect.any(Date) });
});

test.concurrent("a member outside the contract may change its type, and a table's own partitions count", async ({
  expect,
}) => {
  const events = feed({ mode: 'merge' });
  const at = { name: 'at', logicalType: 'object', properties: [{ name: 'city', logicalType: 'string' }] };
  events.setContract([ID, { name: 'note', logicalType: 'string' }, at]);
  await query(
    `CREATE TABLE delta.\`${events.out}\` (id bigint, note string, at struct<city: string, zip: bigint>) USING delta PARTITIONED BY (note)`,
  );
  const { findings } = await events.load({
    'a.jsonl':
      '{"id":1,"note":"a","at":{"city":"Oslo","zip":"150","new one":1}}\n{"id":5000000000,"note":"b","at":{"city":"Bern","zip":"CH"}}\n{"id":3,"note":""}',
  });
  await events.load({ 'a.parquet': typedFile('int64.parquet'), 'b.parquet': typedFile('nanos.parquet') });

  expect(findings.map(({ rule }) => rule).sort()).toEqual(['at.new one.extra', 'at.zip.extra', 'note.storable']);
  expect(await events.rows(['id', 'note', 'at'])).toEqual(['1|a|{Oslo, 150}', '5000000000|y|{Bern, null}']);
});
