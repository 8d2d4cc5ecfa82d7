import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readDocument } from '../../formats/document.js';
import { acceptPipeline, drawPipeline, lintPipeline } from '../../scripts/pipeline-file.js';
import { folder, odcs } from '../support/files.js';

const object = (name, to) => ({ name, properties: [{ name: 'id', ...(to && { relationships: [{ to }] }) }] });
const contract = (id, schema, top) => odcs([], { id, schema, ...top });
const asset = (name, file, keys) => ({ name, sql: 'SELECT 1 AS id', contract: file && { file }, ...keys });
const orders = (to) => ({ 'o.json': contract('o', [object('orders', to)]) });
const CUSTOMERS = { 'c.json': contract('crm', [{ ...object('customers'), physicalName: 'tbl_customers' }]) };
const SERVERS = [{ server: 's', type: 'local', path: 'lake/{model}', format: 'delta' }];
const shop = (top) => ({ 's.json': contract('shop', [object('customers'), object('orders', 'customers.id')], top) });
const ofShop = (name, object, keys) => asset(name, 's.json', { object, ...keys });

/** The order of the assets, the arrows of their keys, and what is not enforced. */
async function plan(files, assets, keys) {
  const document = await readDocument(join(folder({ ...files, 'p.json': { name: 'p', assets, ...keys } }), 'p.json'));
  const { problems, notEnforced } = await lintPipeline(acceptPipeline(document));
  const graph = problems.length ? '' : await drawPipeline(document);
  const order = [...graph.matchAll(/"(.*)"/g)].map(([, name]) => name);
  return {
    order,
    arrows: [...graph.matchAll(/a(\d+) -\. key \.-> a(\d+)/g)].map(([, from, to]) => `${order[from]}>${order[to]}`),
    left: [...problems.map(({ message }) => message), ...notEnforced.map(({ rule, reason }) => `${rule}: ${reason}`)],
  };
}

describe.concurrent('the parent of a foreign key', () => {
  const child = asset('o', 'o.json');
  test.for([
    ['has its object', shop(), [ofShop('o', 'orders'), ofShop('c', 'customers')]],
    ['has its object, and a server', shop({ servers: SERVERS }), [ofShop('o', 'orders'), ofShop('c', 'customers')]],
    ['has its file', { ...orders('c.json#customers.id'), ...CUSTOMERS }, [child, asset('c', 'c.json')]],
    [
      'has its id, outside the catalogue',
      { ...orders('crm@1#customers.id'), ...CUSTOMERS },
      [child, asset('c', 'c.json')],
    ],
    ['has its physical name', { ...orders('TBL_customers.id'), ...CUSTOMERS }, [child, asset('c', 'c.json')]],
    ['has only its name', orders('c.id'), [child, asset('c')]],
    [
      'has the contract, not just the name',
      shop(),
      [ofShop('o', 'orders'), asset('customers'), ofShop('c', 'customers')],
    ],
    [
      'is the one that references picks',
      shop(),
      [
        ofShop('o', 'orders', { references: { customers: { asset: 'c' } } }),
        ofShop('b', 'customers'),
        ofShop('c', 'customers'),
      ],
    ],
  ])('%s, and is selected with its child', async ([, files, assets], { expect }) => {
    expect(await plan(files, assets, { select: 'o' })).toEqual({ order: ['c', 'o'], arrows: ['c>o'], left: [] });
  });

  test.for([
    ['is the asset itself', orders('o.id'), [child], []],
    [
      'is at a server',
      shop({ servers: SERVERS }),
      [ofShop('o', 'orders'), asset('customers', undefined, { kind: 'view' })],
      [],
    ],
    ['is elsewhere', orders('c.id'), [{ ...child, references: { c: { path: 'x' } } }, asset('c')], []],
    ['is turned off', orders('c.id'), [{ ...child, references: { c: false } }, asset('c')], [/turns it off/]],
    [
      'is one of several',
      shop(),
      [ofShop('o', 'orders'), ofShop('b', 'customers'), ofShop('c', 'customers')],
      [/^o\/id.foreignKey: several assets fit "customers": "b", "c"/],
    ],
    [
      'reads its child',
      orders('c.id'),
      [child, asset('c', undefined, { inputs: ['o'] })],
      [/cycle: o needs c needs o$/],
    ],
    ['is misspelt', orders('c.id'), [{ ...child, references: { c: { asset: 'cc' } } }, asset('c')], [/no asset "cc"/]],
  ])('orders nothing if it %s', async ([, files, assets, left], { expect }) => {
    expect(await plan(files, assets)).toMatchObject({
      arrows: [],
      left: left.map((each) => expect.stringMatching(each)),
    });
  });
});

test('of a cycle of keys, that of the first asset is named as not enforced', async () => {
  const files = { 's.json': contract('s', [object('a', 'c.id'), object('b', 'a.id'), object('c', 'b.id')]) };
  expect(
    await plan(
      files,
      [...'abc'].map((name) => ofShop(name, name)),
    ),
  ).toEqual({
    order: ['a', 'b', 'c'],
    arrows: ['a>b', 'b>c'],
    left: ['a/id.foreignKey: it would close a cycle: a needs c needs b needs a'],
  });
});
