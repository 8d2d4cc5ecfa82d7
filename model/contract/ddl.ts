import { skeleton, tokenize, unquote } from '../../spark/lexer.js';
import type { DataType, Field } from '../../spark/types.js';

const ALIASES = new Map(
  Object.entries({
    bool: 'boolean',
    byte: 'tinyint',
    short: 'smallint',
    integer: 'int',
    long: 'bigint',
    real: 'float',
    char: 'string',
    varchar: 'string',
    timestamp_ltz: 'timestamp',
    dec: 'decimal',
    numeric: 'decimal',
  }),
);
const SCALAR = /^((tiny|small|big)?int|float|double|decimal|string|binary|boolean|date|timestamp(_ntz)?|variant|void)$/;

/** The fields of `a INT NOT NULL, b ARRAY<STRING>`, or of the same in `STRUCT<…>`. Undefined for other text. */
export function parseFields(ddl: string): Field[] | undefined {
  const tokens = tokenize(ddl).flatMap(({ kind, text }) => (kind === 'gap' ? [] : text));
  let at = 0;
  let isBroken = false;
  const take = (token: string): boolean => tokens[at]?.toLowerCase() === token && ++at > 0;
  const next = (): string => tokens[at++] ?? '';
  const closing = <Value>(value: Value, token: string): Value => {
    isBroken ||= !take(token);
    return value;
  };

  function type(): DataType {
    const word = next().toLowerCase();
    if (word === 'array' && take('<')) return closing({ kind: 'array', element: type() }, '>');
    if (word === 'map' && take('<')) return closing({ kind: 'map', key: closing(type(), ','), value: type() }, '>');
    if (word === 'struct' && take('<')) return closing({ kind: 'struct', fields: fields() }, '>');
    const name = ALIASES.get(word) ?? word;
    const size = take('(') ? closing([next(), take(',') ? next() : '0'], ')') : ['10', '0'];
    isBroken ||= !SCALAR.test(name) || !/^\d+,\d+$/.test(size.join());
    return name === 'decimal' ? `decimal(${size.join()})` : name;
  }

  function fields(): Field[] {
    const found: Field[] = [];
    do {
      const name = unquote(next());
      take(':');
      found.push({ name, type: type(), ...(take('not') && closing({ notNull: true }, 'null')) });
      if (take('comment')) next();
    } while (!isBroken && take(','));
    return found;
  }

  const whole = /^\s*struct\s*</i.test(skeleton(ddl)) ? type() : { fields: fields() };
  return !isBroken && at === tokens.length && typeof whole === 'object' && 'fields' in whole ? whole.fields : undefined;
}

export function parseType(text: string): DataType | undefined {
  const [field, more] = parseFields(`field ${text}`) ?? [];
  return more || field?.notNull ? undefined : field?.type;
}

/** As results and messages show it. `typeText` is for Spark, and quotes every name. */
export function spellType(type: DataType): string {
  if (typeof type === 'string') return type;
  if (type.kind === 'array') return `array<${spellType(type.element)}>`;
  if (type.kind === 'map') return `map<${spellType(type.key)},${spellType(type.value)}>`;
  const quoted = (name: string): string => (/^\w+$/.test(name) ? name : `\`${name.replaceAll('`', '``')}\``);
  return `struct<${type.fields.map(({ name, type }) => `${quoted(name)}:${spellType(type)}`).join()}>`;
}
