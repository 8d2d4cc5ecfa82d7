import { anyOf, balanced, list, raw, type Sql, sql } from '../../spark/sql.js';
import { REPLACEMENT } from '../text/lines.js';
import { RECORD_RULES, type ValidationPlan } from './plan.js';
import { rowRules } from './rows.js';

/** A row's mask has a bit for each rule, in the columns `m0`, `m1`, …. The sign bit stays clear. */
const WORD_BITS = 63;

const word = (rule: number): number => Math.floor(rule / WORD_BITS);
const bit = (rule: number): bigint => 1n << BigInt(rule % WORD_BITS);
const bitLiteral = (rule: number): Sql => raw(`${bit(rule)}L`);

export const maskNames = ({ rules }: ValidationPlan): string[] =>
  Array.from({ length: word(rules.length - 1) + 1 }, (_, index) => `m${index}`);

/** The rules by the mask column that has their bits. */
function byWord(rules: readonly number[]): Map<string, number[]> {
  const words = new Map<string, number[]>();
  for (const rule of rules) words.set(`m${word(rule)}`, [...(words.get(`m${word(rule)}`) ?? []), rule]);
  return words;
}

/** The mask columns, with the bits of the given rules. A malformed record has that reason and no other. */
export function masks(plan: ValidationPlan, broken: readonly Sql[], rules: readonly number[]): Sql {
  const words = byWord(rules);
  const ofRecord = sql`IF(contains(malformed, ${REPLACEMENT}), ${bitLiteral(RECORD_RULES.encoding)}, ${bitLiteral(RECORD_RULES.wellFormed)})`;
  return list(
    maskNames(plan).map((name, index) => {
      const bits = words.get(name)?.map((rule) => sql`IF(${broken[rule] as Sql}, ${bitLiteral(rule)}, 0L)`);
      return sql`IF(malformed IS NULL, ${bits ? balanced(bits, '|') : sql`0L`}, ${index === 0 ? ofRecord : sql`0L`}) AS ${raw(name)}`;
    }),
  );
}

/** True for masks that have the bit of any of these rules. */
export const breaksAny = (rules: readonly number[]): Sql =>
  anyOf(
    [...byWord(rules)].map(([name, own]) => raw(`(${name} & ${own.reduce((all, rule) => all | bit(rule), 0n)}L) != 0`)),
  );

export const hasError = (plan: ValidationPlan): Sql => breaksAny(rowRules(plan, 'error'));

/** An array with an item for each of these rules that a row breaks. `itemsOf` gives an array, one to a rule. */
export function forBroken(rules: readonly number[], itemsOf: (rules: number[]) => Sql): Sql {
  const arrays = [...byWord(rules)].map(([name, own]) => {
    const bits = raw(own.map((rule) => `${bit(rule)}L`).join());
    return sql`filter(${itemsOf(own)}, (item, at) -> (${raw(name)} & get(array(${bits}), at)) != 0)`;
  });
  return sql`concat(${list(arrays)})`;
}
