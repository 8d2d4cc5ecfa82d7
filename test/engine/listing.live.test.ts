import { renameSync, utimesSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { stampOfFile } from '../../engine/sources/file-stamps.js';
import { listFiles } from '../../engine/sources/listing.js';
import { newFiles } from '../../engine/sources/new-files.js';
import { folder, save } from '../support/files.js';
import { spark } from '../support/spark.js';

const names = (files) => files.map(({ path }) => basename(path));

test('among more than 1,000 loaded files, only what is new, changed or renamed is looked at', async () => {
  const loadedNames = [...Array.from({ length: 1100 }, (_, at) => `${at}.csv`), 'a [1] ü%20+.csv'];
  const root = folder();
  const put = (name, text, seconds) => {
    save(root, { [name]: text });
    utimesSync(join(root, name), seconds, seconds);
  };
  for (const [at, name] of loadedNames.entries()) put(name, 'id\n1\n', 1000.5 + at);
  const { files } = await listFiles(spark, root, {});
  const loaded = new Map(files.map((file) => [file.path, stampOfFile(file)]));

  // None of these has a recent time, and the twin has the size and the time of a file that is still there.
  put('moved in.csv', 'id\n2\n', 5);
  put('twin.csv', 'id\n3\n', 1003.5);
  put('1.csv', 'id\n44\n', 1001.5);
  renameSync(join(root, '2.csv'), join(root, 'renamed.csv'));

  const listed = await listFiles(spark, root, {}, loaded);
  expect(names(listed.files)).toEqual(['1.csv', 'moved in.csv', 'renamed.csv', 'twin.csv']);
  const source = { incremental: true, options: {} };
  const workspace = { spark, reveal: (options) => options };
  const { snapshot, notices } = await newFiles(workspace, root, source, { loaded, reserved: new Set() }, {});
  expect(names(snapshot.files)).toEqual(['moved in.csv', 'twin.csv']);
  expect(notices).toMatchObject([
    { rule: 'source.changed', message: expect.stringContaining('/1.csv') },
    { rule: 'source.renamed', message: expect.stringContaining('/renamed.csv') },
  ]);
});
