import { randomUUID } from 'node:crypto';
import { rmdir } from 'node:fs/promises';
import { MissingFormat } from '../../engine/errors.js';
import { readScratch, removeScratch, scratchFolder, writeScratch } from '../../engine/scratch.js';
import { TABLE_FORMATS } from '../../engine/tables/table-format.js';
import { SETTINGS, type Workspace } from '../../engine/workspace.js';
import type { Services } from '../../load/context/context.js';
import { BadRequest } from '../../model/errors.js';
import { isUri, plainPath } from '../../model/paths.js';
import { untilAborted } from '../../spark/credentials.js';
import { SparkError } from '../../spark/errors.js';
import { Spark } from '../../spark/spark.js';
import { sql } from '../../spark/sql.js';
import { configure } from '../../workers/config.js';
import { loadExtensions } from '../../workers/extensions.js';
import { sparkAccess } from '../../workers/spark-access.js';
import { findWorkerSpark } from '../servers.js';
import { type Link, notTried, Silence, tryLink } from './link.js';
import { findMissing } from './missing-folders.js';

const TIDY_MS = 2000;
const PART = 'doctor';
const A_VOLUME = 'a volume, such as /Volumes/CATALOG/SCHEMA/VOLUME/weir, with READ VOLUME and WRITE VOLUME granted';
const WHEN_SILENT = 'Check that Spark runs and has executors. A cluster that is starting takes minutes: try again.';

type Bench = Workspace & Pick<Services, 'work' | 'removeFolder'>;

async function openBench(): Promise<Bench> {
  const { work } = configure();
  const { registered } = await loadExtensions();
  const { channel, removeFolder } = sparkAccess({ ...registered, spark: await findWorkerSpark() });
  const spark = new Spark(channel, { id: randomUUID(), tag: randomUUID(), settings: SETTINGS });
  const scratch = scratchFolder(`${work}/scratch`, randomUUID());
  return { spark, scratch, work, removeFolder, once: (_, run) => run(), reveal: () => ({}) };
}

async function countWritten({ spark, scratch }: Bench): Promise<number> {
  const written = readScratch(`${scratch}/${PART}`, [{ name: 'n', type: 'int' }]);
  return (await spark.rows(sql`SELECT * FROM ${written}`)).length;
}

async function write(bench: Bench): Promise<string> {
  await writeScratch(bench, PART, sql`SELECT 1 AS n`);
  if ((await countWritten(bench)) !== 1) throw new Error(`Spark does not find what it wrote in ${bench.work}.`);
  return `Spark writes in ${bench.work}`;
}

async function removeFolder({ spark, scratch, removeFolder: removeElsewhere }: Bench): Promise<void> {
  if (!(await removeElsewhere?.(scratch))) await removeScratch(spark, scratch);
}

async function remove(bench: Bench): Promise<string> {
  await removeFolder(bench);
  const left = await countWritten(bench).catch((error: unknown) => {
    if (!SparkError.is(error, /PATH_NOT_FOUND/)) throw error;
  });
  if (left !== undefined) throw new Error('The folder is still there after its removal.');
  return `scratch data is removed from ${bench.work}`;
}

/** In the order of their lines. Delta is tried before the removal, since its trial may write. */
async function tryWork(bench: Bench): Promise<Link[]> {
  const { channel } = bench.spark.session;
  let silent: Link | undefined;
  const attempt = async (name: Link['name'], run: () => Promise<string>, remedy: string): Promise<Link> => {
    if (silent) return notTried(name, silent);
    let isSilent = false;
    const link = await tryLink(name, {
      peer: () => `Spark at ${channel.server}`,
      heardAt: () => channel.lastReplyAt,
      run,
      remedy(error) {
        isSilent = error instanceof Silence;
        const leftover = isSilent || name === 'remove' ? ` Delete ${bench.scratch} if it is there.` : '';
        return `${isSilent ? WHEN_SILENT : remedy}${leftover}`;
      },
    });
    if (isSilent) silent = link;
    return link;
  };

  const written = await attempt(
    'write',
    () => write(bench),
    `Set WEIR_WORK to ${channel.isDatabricks ? A_VOLUME : "a folder or URI that Spark's driver and executors all can write"}.`,
  );
  let needsFolder = false;
  const delta = await attempt(
    'delta',
    () =>
      TABLE_FORMATS.delta.checkServer(bench).then(
        () => 'commits land exactly once',
        (error: unknown) => {
          needsFolder = !written.ok && !(error instanceof MissingFormat);
          throw error;
        },
      ),
    'Use the release of Delta Lake that is built for this version of Spark.',
  );
  let isAbsent = false;
  const iceberg = await attempt(
    'iceberg',
    () =>
      TABLE_FORMATS.iceberg.checkServer(bench).then(
        () => 'its extension is there, and commits land exactly once',
        (error: unknown) => {
          if (!(error instanceof MissingFormat)) throw error;
          isAbsent = true;
          return 'only Iceberg tables need it. "weir dev" has it on Spark 4.0 and 4.1';
        },
      ),
    'Use the runtime of Iceberg that is built for this version of Spark.',
  );
  const removed = written.ok
    ? await attempt(
        'remove',
        () => remove(bench),
        channel.isDatabricks
          ? `Set WEIR_WORK to ${A_VOLUME}, or export removeFolder from the extensions module.`
          : "Let Spark's user create and drop databases, or export removeFolder from the extensions module.",
      )
    : notTried('remove', written);
  // A write that failed may have made its folder.
  if (!written.ok) await attempt('remove', () => remove(bench), '');
  if (silent) await briefly(bench.spark.stop());
  return [
    needsFolder ? notTried('delta', written) : delta,
    isAbsent ? { ...iceberg, status: 'absent' } : iceberg,
    written,
    removed,
  ];
}

const briefly = (work: Promise<unknown>): Promise<unknown> =>
  untilAborted(work, AbortSignal.timeout(TIDY_MS)).catch(() => {});

function signInRemedy(error: unknown): string {
  if (error instanceof BadRequest) return 'Correct that setting.';
  return SparkError.isRefusal(error)
    ? 'Use Spark 4.0 or later, and check its address, certificate and credentials.'
    : 'Check SPARK_REMOTE or DATABRICKS_HOST, or start "weir dev". A cluster that is starting takes minutes: try again.';
}

export async function trySpark(): Promise<{ version: string | null; links: Link[] }> {
  const found: { bench?: Bench; version: string | null } = { version: null };
  const link = await tryLink('spark', {
    peer: () => (found.bench ? `Spark at ${found.bench.spark.session.channel.server}` : 'The extensions module'),
    heardAt: () => found.bench?.spark.session.channel.lastReplyAt ?? 0,
    async run() {
      found.bench = await openBench();
      const { spark } = found.bench;
      const { version, refusedSettings } = await spark.capabilities();
      found.version = version;
      const refused = refusedSettings.size ? `; Weir does without the refused ${[...refusedSettings].join(', ')}` : '';
      return `Spark ${version} at ${spark.session.channel.server}, signed in${refused}`;
    },
    remedy: signInRemedy,
  });
  const { bench, version } = found;
  if (!link.ok || !bench)
    return {
      version,
      links: [link, ...(['delta', 'iceberg', 'write', 'remove'] as const).map((name) => notTried(name, link))],
    };

  const parent = plainPath(`${bench.work}/scratch`);
  const missing = isUri(parent) ? [] : findMissing(parent);
  const links = await tryWork(bench);
  // A Spark on this machine has made these. One that a load has filled meanwhile stays.
  for (const folder of missing) await rmdir(folder).catch(() => {});
  await briefly(bench.spark.session.release());
  return { version, links: [link, ...links] };
}
