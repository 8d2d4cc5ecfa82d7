import { z } from 'zod';
import type { Contract, Terms } from '../../model/contract/contract.js';
import { serviceLevels } from './schema.js';
import { FREQUENCY, LATENCY, secondsOf } from './service-levels.js';
import { readPart, type Variables } from './variables.js';

const text = z.string().optional().catch(undefined);
const members = z.array(z.looseObject({ username: text, name: text, role: text, dateOut: z.unknown().optional() }));

/** A list until ODCS 3.1. It is documentation, so nothing in it is a mistake. */
const team = z
  .union([
    members.transform((all) => ({ name: undefined, members: all })),
    z.looseObject({ name: text, members: members.catch([]) }),
  ])
  .catch({ members: [] });

function ownerOf(given: unknown): string | undefined {
  const { name, members } = team.parse(given);
  const owner = members.find(({ role = '', dateOut }) => /owner/i.test(role) && !dateOut);
  return owner?.name && owner.username ? `${owner.name} (${owner.username})` : (owner?.username ?? owner?.name ?? name);
}

export function readTerms(document: unknown, { object }: Contract, variables: Variables): Terms {
  const given = document as { team?: unknown; slaProperties?: unknown };
  const levels = readPart(serviceLevels, given.slaProperties, [], variables);
  const own = ((!levels.problems && levels.value) || []).filter(
    ({ element }) => !object || !element?.includes('.') || element.toLowerCase().includes(`${object.toLowerCase()}.`),
  );
  const seconds = [FREQUENCY, LATENCY]
    .flatMap((name) => own.filter(({ property }) => name.test(property)))
    .map((level) => secondsOf(level, 'newest'))
    .find((each) => each > 0);
  return { object, owner: ownerOf(given.team), everyMs: seconds && seconds * 1000 };
}
