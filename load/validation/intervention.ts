import { BadRequest } from '../../model/errors.js';
import { suggest } from '../../model/parse-input.js';
import type { Request, Stream } from '../../model/request/request.js';
import type { Report } from '../../model/result/result.js';
import {
  afterFailures,
  countFailure,
  type Decision,
  type FailureCounts,
  hasFailed,
  type Intervention,
} from '../../model/run/interventions.js';
import { messageOf, shorten } from '../../model/text.js';
import type { LoadContext, Services } from '../context/context.js';

export function interventionOf({ interventions }: Services, request: Request | Stream): Intervention | undefined {
  const intervention = 'intervention' in request ? request.intervention : undefined;
  if (!intervention || !('use' in intervention)) return intervention && afterFailures(intervention);
  const { use, options } = intervention;
  const own = interventions.get(use);
  if (!own)
    throw new BadRequest(
      `intervention.use: the worker has no intervention "${use}"${suggest(use, [...interventions.keys()])}`,
    );
  return async (context) => {
    try {
      const decision = await own({ ...context, options });
      if (!decision) return undefined;
      if (!['halt', 'warn', 'reroute'].includes(decision.action))
        throw new Error('its action must be halt, warn or reroute');
      return { action: decision.action, reason: shorten(String(decision.reason), 1000) };
    } catch (error) {
      throw new BadRequest(`intervention.use: "${use}" failed: ${messageOf(error)}`);
    }
  };
}

/** What the stream's intervention makes of a validated batch. */
export async function intervene(
  { services, request }: LoadContext,
  failures: FailureCounts,
  report: Report,
): Promise<Decision | undefined> {
  if (request.kind !== 'batch') return undefined;
  const { failedInARow, failedInTotal } = countFailure(failures, hasFailed(report));
  const about = { loadId: request.batch.stream, batch: request.batch.number, options: {} };
  return interventionOf(services, request)?.({ ...report, ...about, failedInARow, failedInTotal });
}
