/** A type as Spark's DDL spells it. A scalar is its name without aliases, such as `bigint` or `decimal(10,2)`. */
export type DdlType =
  | string
  | { kind: 'array'; element: DdlType }
  | { kind: 'map'; key: DdlType; value: DdlType }
  | { kind: 'struct'; fields: DdlField[] };

export interface DdlField {
  name: string;
  type: DdlType;
  notNull?: boolean;
}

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
export function parseFields(ddl: string): DdlField[] | undefined {
  const tokens = ddl.match(/`(?:[^`]|``)+`|'(?:[^'\\]|\\.)*'|[\p{L}\d_]+|\S/gu) ?? [];
  let at = 0;
  let isBroken = false;
  const take = (token: string): boolean => tokens[at]?.toLowerCase() === token && ++at > 0;
  const next = (): string => tokens[at++] ?? '';
  const closing = <Value>(value: Value, token: string): Value => {
    isBroken ||= !take(token);
    return value;
  };

  function type(): DdlType {
    const word = next().toLowerCase();
    if (word === 'array' && take('<')) return closing({ kind: 'array', element: type() }, '>');
    if (word === 'map' && take('<')) return closing({ kind: 'map', key: closing(type(), ','), value: type() }, '>');
    if (word === 'struct' && take('<')) return closing({ kind: 'struct', fields: fields() }, '>');
    const name = ALIASES.get(word) ?? word;
    const size = take('(') ? closing([next(), take(',') ? next() : '0'], ')') : ['10', '0'];
    isBroken ||= !SCALAR.test(name) || !/^\d+,\d+$/.test(size.join());
    return name === 'decimal' ? `decimal(${size.join()})` : name;
  }

  function fields(): DdlField[] {
    const found: DdlField[] = [];
    do {
      const name = next().replace(/^`(.*)`$/s, (_, inner) => inner.replaceAll('``', '`'));
      take(':');
      found.push({ name, type: type(), ...(take('not') && closing({ notNull: true }, 'null')) });
      if (take('comment')) next();
    } while (!isBroken && take(','));
    return found;
  }

  const whole = /^\s*struct\s*</i.test(ddl) ? type() : { fields: fields() };
  return !isBroken && at === tokens.length && typeof whole === 'object' && 'fields' in whole ? whole.fields : undefined;
}

export function parseType(text: string): DdlType | undefined {
  const [field, more] = parseFields(`field ${text}`) ?? [];
  return more || field?.notNull ? undefined : field?.type;
}

export function spellType(type: DdlType): string {
  if (typeof type === 'string') return type;
  if (type.kind === 'array') return `array<${spellType(type.element)}>`;
  if (type.kind === 'map') return `map<${spellType(type.key)},${spellType(type.value)}>`;
  const quoted = (name: string): string => (/^\w+$/.test(name) ? name : `\`${name.replaceAll('`', '``')}\``);
  return `struct<${type.fields.map(({ name, type }) => `${quoted(name)}:${spellType(type)}`).join()}>`;
}
