import { BadRequest } from '../../model/errors.js';
import { environment } from '../../workers/environment.js';

/** The releases of Spark that can be started. Delta is built for each series, such as 4.0. */
export const SPARK_RELEASES = ['4.0.4', '4.1.4', '4.2.0'] as const;

export type SparkRelease = (typeof SPARK_RELEASES)[number];

const DEFAULT_RELEASE: SparkRelease = '4.2.0';

export const seriesOf = (version: string): string => version.split('.', 2).join('.');

/** The release that the flag `--spark` names, else the one of `WEIR_SPARK_VERSION`, else the default. */
export function chosenRelease(flag?: string): SparkRelease {
  const wanted = flag ?? (environment().WEIR_SPARK_VERSION || DEFAULT_RELEASE);
  const release = SPARK_RELEASES.find((release) => wanted === release || wanted === seriesOf(release));
  if (release) return release;
  const key = flag === undefined ? 'WEIR_SPARK_VERSION' : '--spark';
  const reason = seriesOf(wanted) === '4.3' ? ', on which Delta 4.4.1 does not run' : '';
  const choices = SPARK_RELEASES.map((release) => `${seriesOf(release)} (${release})`).join(', ');
  throw new BadRequest(`${key}: Weir cannot start Spark "${wanted}"${reason}. Choose one of ${choices}.`);
}
