import { accepted, BadRequest } from '../../model/errors.js';
import { parseRequest, placesOf } from '../../model/request/places.js';
import type { Kind, Request } from '../../model/request/request.js';
import { atStart } from '../../model/request/schedule.js';
import { atSlot } from '../../model/request/watch.js';
import type { Start } from '../../model/run/run.js';
import { resolvePath, type Services } from '../context/context.js';
import { Secrets } from '../context/secrets.js';
import { interventionOf } from '../validation/intervention.js';
import { customStrategy } from '../validation/strategy.js';

/** A workflow's argument as a request, with its templates filled in for the time of its start or slot. */
export function parseArgument(services: Services, kind: Kind, input: unknown, start: Start): Request {
  const given = accepted(parseRequest(kind, input, (path) => resolvePath(services.root, path)));
  const filled = accepted(atStart(given, start));
  const request = filled.watch && kind === 'load' ? { ...filled, watch: atSlot(filled.watch, start) } : filled;
  interventionOf(services, request);
  const { changes } = request.target ?? {};
  if (!request.target || !changes?.snapshot || changes.sequence || !start.scheduledTime) return request;
  return {
    ...request,
    target: { ...request.target, changes: { at: new Date(start.scheduledTime).toISOString(), ...changes } },
  };
}

/** Lays the request over the worker's settings, and fails at once on what the worker lacks. */
export function withWorkerSettings(services: Services, request: Request): Request {
  const { publicationMode = services.publicationMode } = request;
  if (publicationMode.includes('openLineage') && !services.lineage)
    throw new BadRequest('publicationMode: openLineage needs OPENLINEAGE_URL where the worker runs.');
  for (const { options } of Object.values(placesOf(request))) new Secrets(services.secret).reveal(options);
  for (const choice of [request.source.onViolation, request.target && request.onViolation])
    customStrategy(services, choice);
  const context = { ...services.pipelineContext, ...request.pipelineContext };
  return { ...request, publicationMode, pipelineContext: Object.keys(context).length ? context : undefined };
}
