import { BadRequest, badRequest } from '../../model/errors.js';
import { parseInput, suggest } from '../../model/parse-input.js';
import { clashes, withPaths } from '../../model/request/places.js';
import type { Load, Strategy, StrategyChoice } from '../../model/request/request.js';
import { type ReadStrategy, readStrategy } from '../../model/request/strategy-keys.js';
import { writeStrategy } from '../../model/request/write-strategy.js';
import type { Report } from '../../model/result/result.js';
import { baseOf, type CustomStrategy } from '../../model/run/strategies.js';
import { messageOf, quote, shorten } from '../../model/text.js';
import { type LoadContext, resolvePath, type Services } from '../context/context.js';
import type { Picked } from '../decisions/verdict.js';
import type { EndpointRole } from '../request/locations.js';

export function customStrategy({ strategies }: Services, choice?: StrategyChoice): CustomStrategy | undefined {
  if (choice?.strategy !== 'custom') return undefined;
  const own = strategies.get(choice.use);
  if (own) return own;
  throw new BadRequest(
    `onViolation.use: the worker has no strategy ${quote(choice.use)}${suggest(choice.use, [...strategies.keys()])}`,
  );
}

/** A split keeps the places that the request gives, unless it names its own. */
function withPlaces(given: unknown, request: Load): unknown {
  const asked = baseOf(request.onViolation);
  const keys: Record<string, unknown> = typeof given === 'string' ? { strategy: given } : Object(given);
  if (keys.strategy === 'strict') return { ...keys, base: withPlaces(keys.base, request) };
  if (keys.strategy !== 'split' || asked.strategy !== 'split') return given;
  const { validSuffix, rejectSuffix, separator, rejects } = asked;
  return { validSuffix, rejectSuffix, separator, ...(rejects && !keys.rejectSuffix && { rejects }), ...keys };
}

/** A strategy that a steward or a user's function names after the request was checked. */
export function checkStrategy(context: LoadContext, role: EndpointRole, given: unknown, key: string): StrategyChoice {
  const { services, request } = context;
  const load = role === 'target' && request.target && request;
  const checked = load ? parseInput(writeStrategy, withPlaces(given, load)) : parseInput(readStrategy, given);
  if (checked.problems) throw badRequest(checked.problems, () => key);
  const onViolation = withPaths(checked.value, (path) => resolvePath(services.root, path));
  const problems = load ? clashes({ ...load, onViolation: onViolation as Strategy }) : [];
  if (problems.length) throw badRequest(problems, () => key);
  return onViolation;
}

/** The built-in strategy that the choice is, or that its function picks for this report. */
export async function pickStrategy<Built extends Strategy | ReadStrategy>(
  context: LoadContext,
  role: EndpointRole,
  choice: StrategyChoice,
  report: Report,
): Promise<Picked<Built>> {
  const own = customStrategy(context.services, choice);
  if (!own || choice.strategy !== 'custom') return choice as Built;
  const key = `onViolation.use: ${quote(choice.use)}`;
  let picked: Awaited<ReturnType<CustomStrategy>>;
  try {
    picked = await own({ ...structuredClone(report), role, loadId: context.load.loadId, options: choice.options });
  } catch (error) {
    throw new BadRequest(`${key} failed: ${messageOf(error)}`);
  }
  if (typeof picked === 'object' && picked && 'blocked' in picked)
    return { blocked: shorten(String(picked.blocked), 1000) };
  const strategy = checkStrategy(context, role, picked, `${key} gave a wrong strategy`);
  if (strategy.strategy === 'custom') throw new BadRequest(`${key} has to give a built-in strategy.`);
  return strategy as Built;
}
