import { removeScratch } from '../../engine/scratch.js';
import { listFiles } from '../../engine/sources/listing.js';
import { forgetFolder } from '../../governance/retention.js';
import { shorten } from '../../model/text.js';
import { SparkError } from '../../spark/errors.js';
import type { Spark } from '../../spark/spark.js';
import { sql } from '../../spark/sql.js';
import type { Backend, Services } from '../context/context.js';

const TOLD = new WeakSet<Services>();

/** Spark deletes what is in a folder before it overwrites that, which is the nearest thing to removing it. */
async function emptyFolder(services: Services, spark: Spark, folder: string, cause: string): Promise<void> {
  if (!(await listFiles(spark, folder, {}))) return;
  await spark.run(crypto.randomUUID(), {
    rows: sql`SELECT '' FROM range(0)`,
    format: 'text',
    path: folder,
    mode: 'overwrite',
  });
  if (TOLD.has(services)) return;
  TOLD.add(services);
  services.warn(
    `Spark cannot remove scratch folders (${cause}). Weir overwrites each with no rows, so folders named weir_… remain below ${services.work}, ` +
      'and the storage may keep their old files. Remove those older than a week by a lifecycle rule, set WEIR_WORK to a volume, or give the plugin removeFolder.',
    { isNotice: true },
  );
}

/** Removes one of Weir's own folders by the first means that there is, and takes it off the sweep's list. */
export async function discardFolder({ services, db }: Backend, spark: Spark, folder: string): Promise<void> {
  if (!(await services.removeFolder?.(folder)))
    await removeScratch(spark, folder).catch(async (error: unknown) => {
      if (!SparkError.isRefusal(error)) throw error;
      await emptyFolder(services, spark, folder, shorten(error.message, 200));
    });
  await forgetFolder(db, folder);
}
