import { join } from 'node:path';
import { test } from 'vitest';
import { weir as cli } from '../support/cli.js';
import { folder, odcs, save } from '../support/files.js';
import { column } from '../support/spark.js';
import { sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const integer = (name, keys) => ({ name, logicalType: 'integer', ...keys });
const to = (...all) => ({ relationships: all.map((to) => ({ to })) });

test('a foreign key orders the assets, and holds against what its parent published', async ({ expect }) => {
  const asset = (name) => ({ name, source: { path: `${name}.csv` }, contract: { file: `${name}.json` } });
  const cwd = folder({
    'customers.json': odcs(
      [integer('id', { physicalName: 'key' }), { name: 'land' }, integer('age', { required: true })],
      { id: 'crm' },
      { name: 'people' },
    ),
    'orders.json': odcs(
      [integer('id'), integer('customer'), { name: 'land', ...to('lands.code') }, integer('replaces', to('orders.id'))],
      { id: 'sales' },
      { relationships: [{ from: ['customer', 'land'], to: ['people.id', 'people.land'] }] },
    ),
    'customers.csv': 'id,land,age\n1,NO,30\n2,CH,\n',
    'orders.csv': 'id,customer,land,replaces\n1,1,NO,\n2,2,CH,\n3,9,NO,\n4,1,CH,\n5,,NO,1\n6,1,NO,8\n',
  });
  const run = async (onViolation, ...flags) => {
    const assets = [
      { ...asset('orders'), onViolation: 'split' },
      { ...asset('customers'), onViolation },
    ];
    save(cwd, { 'p.json': { name: 'shop', assets, loadId: cwd } });
    return cli(['pipeline', 'p.json', ...flags], { cwd, env: weir.env });
  };
  expect(JSON.parse((await run('block', '--json')).stdout).assets).toMatchObject([
    { name: 'customers', status: 'block' },
    { name: 'orders', status: 'skipped', reason: 'Its parent "customers" has not landed.' },
  ]);

  const listed = expect.stringMatching(/Not enforced\n {2}orders\/land.foreignKey: no contract at hand/);
  expect(await run('split', '--select', 'orders')).toMatchObject({ code: 0, stdout: listed });
  expect(await column(join(cwd, 'orders'), 'id')).toEqual(['1', '5']);
  expect((await cli(['history', 'shop'], { cwd, env: weir.env })).stdout).toEqual(listed);
});
