import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { test } from 'vitest';
import { parse } from 'yaml';
import { readRequest } from '../../scripts/request-file.js';
import { weir as cli } from '../support/cli.js';
import { folder, odcs, save, typedFile } from '../support/files.js';
import { IS_SOAK } from '../support/soak.js';
import { stored } from '../support/spark.js';
import { sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const cases = ['rows', 'files', 'contracts', 'checks', 'drift'].flatMap((name) =>
  parse(readFileSync(new URL(`${name}.yaml`, import.meta.url), 'utf8')),
);

const byCommand = (file) => cli(['load', file, '--json'], { env: weir.env });

/** What the command would print for a load that lands, without the second or two that it takes to start. */
async function inProcess(file) {
  const { failure, ...result } = await weir.load(await readRequest('load', file));
  const stdout = JSON.stringify(result, null, 2);
  return { code: failure ? 'failed' : 0, stdout, output: failure?.message ?? stdout };
}

function saveLoad(root, name, { csv, files = csv ? { 'data.csv': csv } : {}, typed = {}, ...given }) {
  const contents = [
    ...Object.entries(files).map(([file, text]) => [file, iconv.encode(text, given.encoding ?? 'utf-8')]),
    ...Object.entries(typed).map(([file, sample]) => [file, typedFile(sample)]),
  ];
  const path = join(name, given.path ?? (contents.length === 1 ? contents[0][0] : ''));
  save(root, {
    ...Object.fromEntries(contents.map(([file, content]) => [join(name, file), content])),
    [`${name}.json`]: {
      source: given.sql ? { sql: given.sql } : { path, ...given.source },
      target: { contract: given.checks ? undefined : { file: 'contract.yaml' }, path: 'out', ...given.target },
      checks: given.checks,
      onViolation: { strategy: 'split' },
      ...given.request,
    },
  });
  return join(root, `${name}.json`);
}

/** Each case is one load that splits into a Delta target, after those of `before`. Those that stop show how the command says so. */
test.concurrent.for(cases)('$name', async (given, { expect }) => {
  const { exit = 0, status, valid, rejects, mentions = [], ...counts } = given.expect;
  const root = folder({ 'contract.yaml': given.contract ?? odcs(given.properties, given.top, given.object) });
  for (const [at, earlier] of (given.before ?? []).entries())
    expect((await inProcess(saveLoad(root, `before${at}`, { ...given, csv: undefined, ...earlier }))).code).toBe(0);

  const load = IS_SOAK || exit !== 0 || given === cases[0] ? byCommand : inProcess;
  const { code, stdout, output } = await load(saveLoad(root, 'in', given));

  expect(code, output).toBe(exit);
  expect(output).not.toMatch(/\n\s+at /);
  for (const word of mentions) expect(output.toLowerCase()).toContain(word.toLowerCase());
  if (exit !== 0) expect([existsSync(join(root, 'out')), existsSync(join(root, 'out_reject'))]).toEqual([false, false]);
  if (exit === 2) return;
  expect(JSON.parse(stdout)).toMatchObject({ rows: counts, ...(status && { status }) });
  for (const [table, columns] of Object.entries({ out: valid, out_reject: rejects })) {
    const rows = columns && (await stored(join(root, table), Object.keys(columns)));
    for (const [name, values] of Object.entries(columns ?? {}))
      expect(rows.map((row) => row[name]).sort()).toEqual(values.toSorted());
  }
});
