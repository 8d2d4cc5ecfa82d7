import { columnsOf, type Measure, type Rule } from '../../model/contract/rules.js';
import { replaceCode, skeleton, tokenize } from '../../spark/lexer.js';
import type { ValidationPlan } from './plan.js';
import { queryText } from './sql-rules.js';

/** What of a query can show in its result: all of it or, if it starts with a count, what it selects beside counts. */
function shownPart(query: string): string {
  const code = skeleton(query);
  if (!/^\s*select\s+count\s*\(/.test(code) || /\bunion\b/.test(code)) return query;
  const isCount: boolean[] = [];
  let shown = '';
  for (const { text, at } of tokenize(query)) {
    if (text === 'from' && isCount.length === 0) break;
    if (text === '(') isCount.push(/\b(count|filter)\s*$/.test(code.slice(0, at)));
    if (!isCount.includes(true)) shown += text;
    if (text === ')') isCount.pop();
  }
  // The alias of the result, as in `AS missing_salary`, reads nothing.
  return replaceCode(shown, /(?<=\b(as|count|filter) +)(\w+|`+) *$/g, () => '');
}

/** Whether what is observed for a rule may show a sensitive value. */
export function isSensitive({ columns }: ValidationPlan, statement: Rule | Measure): boolean {
  const query = 'quantity' in statement && statement.quantity.kind === 'query' ? statement.quantity.query : [];
  // A name counts even within a string, which `IDENTIFIER('salary')` turns into a column. In doubt, hide.
  const shown = shownPart(queryText(query).toLowerCase()).replaceAll('``', '`');
  const isShown = (name = ''): boolean => name !== '' && shown.includes(name.toLowerCase());
  return columns.some(
    ({ name, shape, sensitive }) =>
      sensitive && (columnsOf(statement).includes(name) || isShown(name) || isShown(shape.alias)),
  );
}
