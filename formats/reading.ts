import type { z } from 'zod';
import type { Contract, NotEnforced } from '../model/contract/contract.js';
import type { Check, FieldPath, Measure, Rule } from '../model/contract/rules.js';
import type { Problem } from '../model/errors.js';

/** What one key of a contract or check file comes to. Nothing that states a rule may come to nothing. */
export type Reading =
  | { rule: Rule }
  | { measure: Measure }
  | { notEnforced: NotEnforced }
  | { problem: Problem }
  /** For `weir lint`. */
  | { warning: Problem }
  /** A problem for `weir lint` that stops no load, since contracts that have it are in use. */
  | { mistake: Problem };

export type Path = Problem['path'];

export const enforce = (
  name: string,
  members: FieldPath[],
  check: Check,
  severity: Rule['severity'] = 'error',
): Reading => ({ rule: { name, severity, members, check } });

export const skip = (rule: string, reason: string): Reading => ({ notEnforced: { rule, reason } });

export const refuse = (path: Path, message: string, lacks?: Problem['lacks']): Reading => ({
  problem: { path, message, lacks },
});

export const warn = (path: Path, message: string): Reading => ({ warning: { path, message } });

export const when = (condition: unknown, reading: Reading): Reading[] => (condition ? [reading] : []);

/** Notes where in the document the rules are stated. */
export const statedAt = (origin: Path, readings: Reading[]): Reading[] =>
  readings.map((reading) => {
    if ('rule' in reading) return { rule: { ...reading.rule, origin } };
    return 'measure' in reading ? { measure: { ...reading.measure, origin } } : reading;
  });

export interface Sorted extends Pick<Contract, 'rules' | 'measures' | 'notEnforced'> {
  problems: Problem[];
  warnings: Problem[];
}

export const sorted = (readings: Reading[]): Sorted => ({
  rules: readings.flatMap((reading) => ('rule' in reading ? reading.rule : [])),
  measures: readings.flatMap((reading) => ('measure' in reading ? reading.measure : [])),
  notEnforced: readings.flatMap((reading) => ('notEnforced' in reading ? reading.notEnforced : [])),
  problems: readings.flatMap((reading) => ('problem' in reading ? reading.problem : [])),
  warnings: readings.flatMap((reading) => ('warning' in reading ? reading.warning : [])),
});

/** An empty key, which YAML reads as null, counts as absent. */
export const optional = <Schema extends z.ZodType>(schema: Schema) =>
  schema.nullish().transform((value) => value ?? undefined);
