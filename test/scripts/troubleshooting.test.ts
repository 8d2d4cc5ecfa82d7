import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT } from '../support/files.js';

const read = (...path) => readFileSync(join(PROJECT, ...path), 'utf8');

/** The product's files, without the comments that could still say what a message no longer does. */
const SOURCES = readdirSync(PROJECT, { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && !/^(\..*|node_modules|dist|docs|examples|test)$/.test(entry.name))
  .flatMap(({ name }) => readdirSync(join(PROJECT, name), { recursive: true }).map((file) => join(name, file)))
  .filter((file) => file.endsWith('.ts'))
  .map((file) => read(file).replace(/^\s*(\/\/|\/?\*).*/gm, ''));

/** `…` stands for what varies. The other parts have to be in one file, since short ones are in many. */
const isInSource = (message) =>
  SOURCES.some((source) => message.split('…').every((part) => source.includes(part.trim())));

const PAGE = read('docs/guides/troubleshooting.md');

test('every message that the troubleshooting guide quotes is in the source', () => {
  const quoted = [...PAGE.matchAll(/^(?:###|\|) `(.+?)`/gm)].map(([, message]) => message);
  expect(quoted.length).toBeGreaterThan(30);
  expect(quoted.filter((message) => !isInSource(message))).toEqual([]);
});

test('every entry of the troubleshooting guide is headed by a message', () => {
  expect(PAGE.match(/^### (?!`[^`]+`$).*/gm)).toBeNull();
});

test('a message is not found once it is reworded, or if its parts are of different files', () => {
  const messages = ['Port …, wanted for …', 'Port …, longed for by …', 'Spark needs Java …, wanted for …'];
  expect(messages.map(isInSource)).toEqual([true, false, false]);
});
