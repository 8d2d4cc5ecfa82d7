import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { test } from 'vitest';
import { parse } from 'yaml';
import { readRequest } from '../../scripts/request-file.js';
import { weir as cli } from '../support/cli.js';
import { folder, odcs } from '../support/files.js';
import { IS_SOAK } from '../support/soak.js';
import { stored } from '../support/spark.js';
import { sharedWorker } from '../support/worker.js';

const weir = sharedWorker();
const cases = ['rows', 'files', 'contracts', 'checks'].flatMap((name) =>
  parse(readFileSync(new URL(`${name}.yaml`, import.meta.url), 'utf8')),
);

const byCommand = (file) => cli(['load', file, '--json'], { env: weir.env });

/** What the command would print for a load that lands, without the second or two that it takes to start. */
async function inProcess(file) {
  const { failure, ...result } = await weir.load(await readRequest('load', file));
  const stdout = JSON.stringify(result, null, 2);
  return { code: failure ? 'failed' : 0, stdout, output: failure?.message ?? stdout };
}

/** Each case is one load that splits into an empty Delta target. Those that stop show how the command says so. */
test.concurrent.for(cases)('$name', async (given, { expect }) => {
  const { exit = 0, status, valid, rejects, mentions = [], ...counts } = given.expect;
  const files = given.files ?? (given.csv ? { 'data.csv': given.csv } : {});
  const names = Object.keys(files);
  const root = folder({
    ...Object.fromEntries(names.map((name) => [`in/${name}`, iconv.encode(files[name], given.encoding ?? 'utf-8')])),
    'contract.yaml': given.contract ?? odcs(given.properties, given.top, given.object),
    'load.json': {
      source: given.sql ? { sql: given.sql } : { path: names.length > 1 ? 'in' : `in/${names[0]}` },
      target: { contract: given.checks ? undefined : { file: 'contract.yaml' }, path: 'out' },
      checks: given.checks,
      onViolation: { strategy: 'split' },
      ...given.request,
    },
  });

  const load = IS_SOAK || exit !== 0 || given === cases[0] ? byCommand : inProcess;
  const { code, stdout, output } = await load(join(root, 'load.json'));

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
