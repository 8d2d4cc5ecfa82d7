// To write docs/reference/keys.md anew: npx vitest run --project pure keys-page --update
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT } from '../support/files.js';
import { keysPage } from '../support/keys-page.js';

test('the page of keys says what the schemas say', async () => {
  await expect(keysPage()).toMatchFileSnapshot('../../docs/reference/keys.md');
});

test('no key on that page lacks a description', () => {
  expect(keysPage().match(/^.*\| +\|$/gm)).toBeNull();
});

const undescribed = (node: object, path: string): string[] =>
  Object.entries(node).flatMap(([key, child]) => [
    ...(path.endsWith('/properties') && !child.description ? [`${path}/${key}`] : []),
    ...(child && typeof child === 'object' ? undescribed(child, `${path}/${key}`) : []),
  ]);

test.each(readdirSync(join(PROJECT, 'schemas')))('every key in schemas/%s has a description', (name) => {
  expect(undescribed(JSON.parse(readFileSync(join(PROJECT, 'schemas', name), 'utf8')), name)).toEqual([]);
});
