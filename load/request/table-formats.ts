import { DEFAULT_FORMAT } from '../../model/formats.js';
import type { Request, Strategy } from '../../model/request/request.js';
import type { Resolver } from './locations.js';

/** Gives each table that a request writes, and for which it has only the default format, the one that Spark knows it by. */
export async function withTableFormats({ findFormat }: Resolver, request: Request): Promise<Request> {
  async function recognised<Given extends { table?: string; format?: string }>(place: Given): Promise<Given> {
    if (!findFormat || place.table === undefined || (place.format ?? DEFAULT_FORMAT) !== DEFAULT_FORMAT) return place;
    return { ...place, format: await findFormat(place) };
  }
  async function withRejects<Given extends Pick<Strategy, 'strategy'>>(given: Given): Promise<Given> {
    const strategy = given as Given & Strategy;
    if (strategy.strategy === 'strict') return { ...given, base: await withRejects(strategy.base) };
    return strategy.strategy === 'split' && strategy.rejects
      ? { ...given, rejects: await recognised(strategy.rejects) }
      : given;
  }
  return {
    ...request,
    ...(request.metrics && { metrics: await recognised(request.metrics) }),
    ...(request.target && {
      target: await recognised(request.target),
      onViolation: await withRejects(request.onViolation as Strategy),
    }),
  } as Request;
}
