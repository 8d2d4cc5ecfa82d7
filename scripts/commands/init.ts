import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { asYaml, idOf } from '../../formats/profile.js';
import { BadRequest } from '../../model/errors.js';
import type { ProfileResult } from '../../model/result/profile.js';
import { count } from '../../model/text.js';
import { present } from '../conclude.js';
import { execute } from '../execute.js';
import { type DataFlags, sourceFromFlags } from '../flags.js';
import { requestOf } from '../request-file.js';
import { saveFile } from '../save-file.js';
import { EXIT, printable } from '../terminal/progress.js';

const SCHEMA = fileURLToPath(new URL('../../../schemas/load.json', import.meta.url));

/** The next file will have later dates and higher ids, so of a range only the sign is kept. */
function withoutRanges(key: unknown, value: unknown): unknown {
  if (key !== 'logicalTypeOptions') return value;
  const { minimum, format } = value as { minimum?: unknown; format?: string };
  if (format) return { format };
  return Number(minimum) >= 0 ? { minimum: 0 } : undefined;
}

export default async function init(
  data: string,
  options: DataFlags & { name?: string; json?: boolean },
): Promise<number> {
  const { options: readerOptions, ...source } = sourceFromFlags(data, options);
  const name = options.name ?? idOf(data, !options.table);
  // Spark skips a folder whose name starts with a dot or an underscore.
  const stem = name.replace(/[^\p{L}\d_.-]+/gu, '_').replace(/^[._-]+/, '') || 'data';
  const contract = `${stem}.odcs.yaml`;
  const request = `${stem}.yaml`;
  const taken = [contract, request].find((file) => existsSync(file));
  if (taken) throw new BadRequest(`${taken} exists already. Remove it, or choose another --name.`);

  const results = await execute('profile', [
    requestOf('profile', { source: sourceFromFlags(data, options), emit: 'contract', name }),
  ]);
  const result: ProfileResult | undefined = results[0];
  if (!result?.emitted) return present(results, options);
  const load = {
    source: { ...source, ...(Object.keys(readerOptions).length > 0 && { options: readerOptions }) },
    target: { contract: { file: contract }, path: `lake/${stem}` },
    onViolation: 'split',
  };
  await saveFile(
    contract,
    contract,
    `# A first contract, from the data. Add the limits that you know of.\n${asYaml(parse(result.emitted, withoutRanges))}\n`,
  );
  await saveFile(
    request,
    request,
    `# yaml-language-server: $schema=${encodeURI(relative('', SCHEMA))}\n${asYaml(load)}\n`,
  );
  const lines = [
    ...result.findings.map(({ message }) => message),
    `Wrote the contract ${contract}, from ${count(result.rows.valid, 'row')}, and the request ${request}.`,
    `Next: weir load ${request}`,
  ];
  console.log(options.json ? JSON.stringify({ contract, request }, null, 2) : lines.map(printable).join('\n'));
  return EXIT.ok;
}
