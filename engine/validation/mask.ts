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

/** The values of the mask columns, with the bits of the given rules. A malformed record has that reason and no other. */
function maskValues(plan: ValidationPlan, broken: readonly Sql[], rules: readonly number[]): Map<string, Sql> {
  const words = byWord(rules);
  const ofRecord = sql`IF(contains(malformed, ${REPLACEMENT}), ${bitLiteral(RECORD_RULES.encoding)}, ${bitLiteral(RECORD_RULES.wellFormed)})`;
  return new Map(
    maskNames(plan).map((name, index) => {
      const bits = words.get(name)?.map((rule) => sql`IF(${broken[rule] as Sql}, ${bitLiteral(rule)}, 0L)`);
      return [
        name,
        sql`IF(malformed IS NULL, ${bits ? balanced(bits, '|') : sql`0L`}, ${index === 0 ? ofRecord : sql`0L`})`,
      ];
    }),
  );
}

export const masks = (plan: ValidationPlan, broken: readonly Sql[], rules: readonly number[]): Sql =>
  list([...maskValues(plan, broken, rules)].map(([name, value]) => sql`${value} AS ${raw(name)}`));

/** True for masks that have the bit of any of these rules. */
export const breaksAny = (rules: readonly number[], maskOf = raw): Sql =>
  anyOf(
    [...byWord(rules)].map(
      ([name, own]) => sql`(${maskOf(name)} & ${raw(`${own.reduce((all, rule) => all | bit(rule), 0n)}L`)}) != 0`,
    ),
  );

/** True for cast rows that break none of these rules. Mask columns would cost a copy of every row. */
export function breaksNone(plan: ValidationPlan, broken: readonly Sql[], rules: readonly number[]): Sql {
  const values = maskValues(plan, broken, rules);
  return sql`NOT (${breaksAny(rules, (name) => values.get(name) as Sql)})`;
}

export const hasError = (plan: ValidationPlan): Sql => breaksAny(rowRules(plan, 'error'));

/** An array with an item for each of these rules that a row breaks. `itemsOf` gives an array, one to a rule. */
export function forBroken(rules: readonly number[], itemsOf: (rules: number[]) => Sql): Sql {
  const arrays = [...byWord(rules)].map(([name, own]) => {
    const bits = raw(own.map((rule) => `${bit(rule)}L`).join());
    return sql`filter(${itemsOf(own)}, (item, at) -> (${raw(name)} & get(array(${bits}), at)) != 0)`;
  });
  return sql`concat(${list(arrays)})`;
}
