import { quote } from '../../model/text.js';
import { type DataType, type Field, typeText } from '../../spark/types.js';
import { isNumeric } from './scope.js';

/** Any number passes for any other, and so does any date or timestamp. */
function isAkin(actual: DataType, expected: DataType): boolean {
  const kindOf = (type: string): string => (isNumeric(type) ? 'number' : type.replace(/^timestamp.*/, 'date'));
  if (typeof actual === 'string' || typeof expected === 'string')
    return actual === 'variant' || kindOf(typeText(actual)) === kindOf(typeText(expected));
  if (actual.kind === 'array') return expected.kind === 'array' && isAkin(actual.element, expected.element);
  if (actual.kind === 'map')
    return expected.kind === 'map' && isAkin(actual.key, expected.key) && isAkin(actual.value, expected.value);
  const others = expected.kind === 'struct' ? expected.fields : [];
  return (
    others.length === actual.fields.length &&
    others.every(({ name, type }, at) => actual.fields[at]?.name === name && isAkin(actual.fields[at].type, type))
  );
}

/** How a schema departs from the expected one. `strict` also wants the same types and order, and no other columns. */
export function departures(actual: Field[], expected: Field[], strict: boolean): string[] {
  const faults = expected.flatMap(({ name, type }) => {
    const own = actual.find((field) => field.name === name);
    if (!own) return `${quote(name)} is missing`;
    return (strict ? typeText(own.type) === typeText(type) : isAkin(own.type, type))
      ? []
      : `${quote(name)} is ${typeText(own.type)}, not ${typeText(type)}`;
  });
  if (!strict) return faults;
  const extras = actual
    .filter(({ name }) => !expected.some((field) => field.name === name))
    .map(({ name }) => `${quote(name)} is extra`);
  const isReordered = faults.length + extras.length === 0 && actual.some(({ name }, at) => name !== expected[at]?.name);
  return [...faults, ...extras, ...(isReordered ? ['the columns are in another order'] : [])];
}
