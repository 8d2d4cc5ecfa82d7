import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadDocument } from '../../governance/catalogue.js';
import { folderCatalogue } from '../../governance/folder-catalogue.js';
import { throughPort } from '../../load/request/product-ports.js';
import { CORPUS, folder, odcs } from '../support/files.js';

const version = (version, id = 'sales.orders') => odcs([{ name: 'a' }], { id, version });
const FILES = {
  'sales.orders/1.2.0.json': version('1.2.0'),
  'sales.orders/1.10.0.json': version('1.10.0'),
  'any name.yaml': version('2.0.0'),
  'deep/next.yml': version('3.0.0-rc.1'),
  'other.json': version('9.0.0', 'sales.orders2'),
  'notes.yaml': 'not: [a contract',
};
const catalogue = folderCatalogue(folder(FILES));

test.for([
  ['', '2.0.0'],
  ['@latest', '2.0.0'],
  ['@1.2.0', '1.2.0'],
  ['@==1.2.0', '1.2.0'],
  ['@== 1.2', '1.2.0'],
  ['@^1', '1.10.0'],
  ['@>=1.2.0', '2.0.0'],
  ['@>=1.0,<2', '1.10.0'],
  ['@~1.2 || 0.x', '1.2.0'],
  ['@3.0.0-rc.1', '3.0.0-rc.1'],
])('sales.orders%s is %s', async ([selector, expected]) => {
  expect((await loadDocument(catalogue, `sales.orders${selector}`)).value.version).toBe(expected);
});

test.for([
  ['an unknown id', {}, 'sales.order', /did you mean "sales.orders"/],
  ['an unmatched range', {}, 'sales.orders@^4', /has .*1\.10\.0/],
  ['a broken version', { 'v4.yaml': 'id: sales.orders\nversion: [4' }, 'sales.orders', /v4\.yaml:\d/],
  [
    'two contracts under one version',
    { 'copy.json': { ...version('2.0.0'), name: 'x' } },
    'sales.orders',
    /both sales.orders@2.0.0/,
  ],
])('%s is a bad request', async ([, files, reference, message]) => {
  await expect(loadDocument(folderCatalogue(folder({ ...FILES, ...files })), reference)).rejects.toThrow(message);
});

const DC43 = join(CORPUS, 'dc43/contracts');

test.skipIf(!existsSync(DC43))("dc43's own catalogue resolves (skipped without ../shared/corpus)", async () => {
  expect((await loadDocument(folderCatalogue(DC43), 'orders@~1.1')).value).toMatchObject({
    id: 'orders',
    version: '1.1.0',
  });
});

const staged = folderCatalogue(
  folder({
    'a.json': { ...version('1.0.0'), status: undefined },
    'b.json': { ...version('1.1.0'), status: ' Active' },
    'c.json': { ...version('1.2.0-draft-0a1b'), status: 'draft' },
    'd.json': { ...version('2.0.0'), status: 'retired' },
  }),
);

test.for([
  ['latest', [], '1.1.0'],
  ['>=1.0.0', [], '1.1.0'],
  ['1.0.0', [], '1.0.0'],
  ['^1', ['Draft'], '1.2.0-draft-0a1b'],
  ['latest', ['retired'], '2.0.0'],
])('%s with the statuses %j is %s', async ([selector, allowed, expected]) => {
  expect((await loadDocument(staged, `sales.orders@${selector}`, allowed)).value.version).toBe(expected);
});

test('a version that only its status bars says so, from a file too', async () => {
  await expect(loadDocument(staged, 'sales.orders@^2')).rejects.toThrow(
    /2.0.0 has the status "retired".*allowedStatuses/,
  );
  await expect(loadDocument(staged, { file: join(staged.name, 'c.json') })).rejects.toThrow(/status "draft"/);
});

test("a product's port gives its contract: the newest, or the version that is named", async () => {
  const port = (name, version) => ({ name, contractId: `c.${name}`, version });
  const product = (id, status) => ({
    kind: 'DataProduct',
    id,
    version: '1.0.0',
    status,
    inputPorts: [port('in', '1.0.0'), port('in', '2.0.0')],
    outputPorts: [port('out', '1.0.0'), port('out', '2.0.0')],
  });
  const catalogue = folderCatalogue(
    folder({ 'all.json': [product('shop', 'active'), product('bi', 'active')], 'next.yaml': product('next', 'draft') }),
  );
  const contractAt = async (role, product, port, allowed) =>
    (await throughPort({ catalogue, allowed }, role, { [role === 'source' ? 'input' : 'output']: { product, port } }))
      .contract;

  expect(await contractAt('target', 'shop', 'out')).toBe('c.out@==2.0.0');
  expect(await contractAt('source', 'bi', 'in@1')).toBe('c.in@==1.0.0');
  await expect(contractAt('target', 'next', 'out')).rejects.toThrow(/status "draft"/);
  expect(await contractAt('target', 'next', 'out', ['draft'])).toBe('c.out@==2.0.0');
});

test.skipIf(!existsSync(CORPUS))(
  'the products of dc43 and ODPS resolve (skipped without ../shared/corpus)',
  async () => {
    const contractAt = (folder, role, port, allowed) =>
      throughPort({ catalogue: folderCatalogue(join(CORPUS, folder)), allowed }, role, {
        [role === 'source' ? 'input' : 'output']: port,
      }).then(({ contract }) => contract);
    const products = JSON.parse(readFileSync(join(CORPUS, 'dc43/records/data_products.json')));
    expect(products).toHaveLength(7);
    for (const { id, inputPorts = [], outputPorts = [] } of products)
      for (const [role, ports] of [
        ['source', inputPorts],
        ['target', outputPorts],
      ])
        for (const { name, contractId, version } of ports) {
          const contract = await contractAt('dc43/records', role, { product: id, port: name });
          expect((await loadDocument(folderCatalogue(DC43), contract)).value).toMatchObject({
            id: contractId,
            version,
          });
        }

    const customer = { product: 'fbe8d147-28db-4f1d-bedf-a3fe9f458427', port: 'rawtransactions' };
    await expect(contractAt('odcs/odps/examples', 'target', customer)).rejects.toThrow(/status "draft"/);
    expect(await contractAt('odcs/odps/examples', 'target', customer, ['draft'])).toMatch(/2b33@==2.0.0$/);
    expect(await contractAt('odcs/odps/examples', 'source', { ...customer, port: 'payments@1' }, ['draft'])).toMatch(
      /a6db@==1.0.0$/,
    );
    expect(
      await contractAt('odcs/odps/examples', 'source', {
        product: '064c4630-8aad-4dc0-ba95-0f69940e6b18',
        port: 'source-data',
      }),
    ).toMatch(/9abc@==1.0.0$/);
  },
);
