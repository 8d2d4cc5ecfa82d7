import { BadRequest } from '../../model/errors.js';
import { environment } from '../../workers/environment.js';

/** The releases of Spark that can be started. Delta is built for each series, such as 4.0. */
export const SPARK_RELEASES = ['4.0.4', '4.1.4', '4.2.0'] as const;

export type SparkRelease = (typeof SPARK_RELEASES)[number];

const DEFAULT_RELEASE: SparkRelease = '4.2.0';

/** The latest one for which Iceberg has a runtime. */
const ICEBERG_RELEASE: SparkRelease = '4.1.4';

export const hasIceberg = (release: SparkRelease): boolean =>
  SPARK_RELEASES.indexOf(release) <= SPARK_RELEASES.indexOf(ICEBERG_RELEASE);

export const seriesOf = (version: string): string => version.split('.', 2).join('.');

/** The release that the flag `--spark` names, else the one of `WEIR_SPARK_VERSION`, else the latest that serves. */
export function chosenRelease(flag?: string, { iceberg = false } = {}): SparkRelease {
  const wanted = flag ?? (environment().WEIR_SPARK_VERSION || (iceberg ? ICEBERG_RELEASE : DEFAULT_RELEASE));
  const release = SPARK_RELEASES.find((release) => wanted === release || wanted === seriesOf(release));
  if (release) return release;
  const key = flag === undefined ? 'WEIR_SPARK_VERSION' : '--spark';
  const reason = seriesOf(wanted) === '4.3' ? ', on which Delta 4.4.1 does not run' : '';
  const choices = SPARK_RELEASES.map((release) => `${seriesOf(release)} (${release})`).join(', ');
  throw new BadRequest(`${key}: Weir cannot start Spark "${wanted}"${reason}. Choose one of ${choices}.`);
}
