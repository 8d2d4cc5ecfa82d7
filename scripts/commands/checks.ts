import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { saveCheckRows } from '../../engine/check-functions/check-table.js';
import { asBadRequest } from '../../engine/errors.js';
import { SETTINGS } from '../../engine/workspace.js';
import { accept, readDocument } from '../../formats/document.js';
import { checkEntry } from '../../formats/dqx/checks.js';
import { CHECK_COLUMNS, toCheckRows } from '../../formats/dqx/table.js';
import { asYaml } from '../../formats/profile.js';
import { resolvePath } from '../../load/context/context.js';
import { readStoredChecks } from '../../load/request/checks.js';
import { parseInput } from '../../model/parse-input.js';
import type { CheckTable } from '../../model/request/check-keys.js';
import { count } from '../../model/text.js';
import type { Channel } from '../../spark/channel.js';
import { Spark } from '../../spark/spark.js';
import { loadExtensions } from '../../workers/extensions.js';
import { sparkAccess } from '../../workers/spark-access.js';
import { readCheckFile } from '../check-file.js';
import { deltaPlace } from '../flags.js';
import { findSpark, withServers } from '../servers.js';
import { EXIT, printable } from '../terminal/progress.js';

interface Options {
  runConfig: string;
  fingerprint?: string;
  overwrite?: boolean;
  json?: boolean;
}

function tableOf(name: string, { runConfig: runConfigName, fingerprint: ruleSetFingerprint }: Options): CheckTable {
  const place = deltaPlace(name);
  return { ...('path' in place ? { path: resolvePath('', place.path) } : place), runConfigName, ruleSetFingerprint };
}

const withChannel = <Value>(work: (channel: Channel) => Promise<Value>): Promise<Value> =>
  withServers(async (started, progress) => {
    const { registered } = await loadExtensions();
    return work(sparkAccess({ ...registered, spark: await findSpark(started, progress) }).channel);
  });

export async function saveChecks(file: string, name: string, options: Options): Promise<number> {
  const document = await readDocument(file);
  const entries = accept(document, parseInput(z.array(checkEntry).min(1), document.value));
  // A variable gets its value, and a worker's own function its meaning, only in a run.
  const problems = (await readCheckFile(document)).problems.filter(
    ({ path: [at], lacks }) => lacks !== 'function' && !JSON.stringify(entries[Number(at)]).includes('{{'),
  );
  if (problems.length) accept(document, { problems });
  const set = { ...toCheckRows(entries, options.runConfig, new Date().toISOString()), columns: CHECK_COLUMNS };
  await withChannel((channel) => {
    const spark = new Spark(channel, { id: randomUUID(), tag: randomUUID(), settings: SETTINGS });
    return saveCheckRows(spark, tableOf(name, options), set, options.overwrite ?? false).catch(asBadRequest(name));
  });
  const { runConfig } = options;
  console.log(
    options.json
      ? JSON.stringify({ runConfigName: runConfig, ruleSetFingerprint: set.fingerprint }, null, 2)
      : printable(
          `Saved ${count(entries.length, 'check')} as "${runConfig}", with the fingerprint ${set.fingerprint}.`,
        ),
  );
  return EXIT.ok;
}

export async function showChecks(name: string, options: Options): Promise<number> {
  const entries = await withChannel((channel) =>
    readStoredChecks({ channel, session: randomUUID() }, tableOf(name, options)),
  );
  console.log(options.json ? JSON.stringify(entries, null, 2) : asYaml(entries));
  return EXIT.ok;
}
