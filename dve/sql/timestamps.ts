import { entire } from '../../engine/text/grammar.js';
import { list, literal, type Sql, sql } from '../../spark/sql.js';
import type { DateFormat, Scalar } from '../model/dischema.js';

const DAY = String.raw`(?!0000)\d{4}-\d\d-\d\d`;
const ZONE = String.raw`(?:[Zz]|[+-]\d\d:?[0-5]\d)`;
const CLOCK = String.raw`(?:[01]\d|2[0-3]):\d\d(?::\d\d(?:[.,]\d+)?)?`;
/** Pydantic takes a larger number for milliseconds. */
const MOST_SECONDS = literal(2e10);

export const matchesEntirely = (text: Sql, pattern: string): Sql => sql`${text} RLIKE ${literal(entire(pattern))}`;

/** ISO 8601 as pydantic reads it, or a number since 1970. */
function standard(text: Sql, keepsZone: boolean): Sql {
  const plain = sql`translate(upper(${text}), '_,', ' .')`;
  const zoned = keepsZone
    ? plain
    : sql`regexp_replace(${plain}, ${literal(String.raw`(?<=:\d\d|\.\d{1,9})${ZONE}$`)}, '')`;
  const withSeconds = sql`regexp_replace(${zoned}, ${literal(String.raw`(?<=[T ]\d\d:\d\d)(?!:)`)}, ':00')`;
  const number = sql`CAST(${text} AS decimal(30,6))`;
  return sql`CASE WHEN ${matchesEntirely(text, String.raw`${DAY}(?:[T ]\d\d:\d\d:\d\d)?`)} THEN CAST(${text} AS timestamp)
    WHEN ${matchesEntirely(text, `${DAY}[Tt _]${CLOCK}${ZONE}?`)} THEN CAST(${withSeconds} AS timestamp)
    WHEN ${matchesEntirely(text, String.raw`[+-]?(?:\d{1,14}(?:\.\d*)?|\.\d+)`)}
    THEN timestamp_micros(CAST(${number} * IF(abs(${number}) > ${MOST_SECONDS}, 1000, 1000000) AS bigint)) END`;
}

/** The text of a directive, or undefined where the format lacks it. */
function part(text: Sql, { pattern, groups }: DateFormat, letter: string): Sql | undefined {
  const at = groups.indexOf(letter);
  return at < 0 ? undefined : sql`regexp_extract(${text}, ${literal(pattern)}, ${literal(at + 1)})`;
}

function parseWithFormat(text: Sql, spelling: DateFormat, keepsZone: boolean): Sql {
  const [Y, y, m, b, B, d, j, H, I, p, M, S, f, z] = [...'YymbBdjHIpMSfz'].map((letter) =>
    part(text, spelling, letter),
  );
  const year = Y ?? (y ? sql`(int(${y}) + 31) % 100 + 1969` : sql`1900`);
  const name = b ?? B;
  const month =
    m ?? (name ? sql`find_in_set(lower(left(${name}, 3)), 'jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec')` : sql`1`);
  const day = j
    ? sql`date_add(make_date(int(${year}), 1, 1), int(${j}) - 1)`
    : sql`make_date(int(${year}), int(${month}), int(${d ?? sql`1`}))`;
  const clock = I ? sql`int(${I}) % 12` : sql`int(${H ?? sql`0`})`;
  const hour = p
    ? sql`CASE upper(${p}) WHEN 'PM' THEN ${clock} % 12 + 12 WHEN 'AM' THEN ${clock} % 12 ELSE ${clock} END`
    : clock;
  const zone = z && keepsZone ? sql`regexp_replace(upper(${z}), ${literal(String.raw`^(?=\d)`)}, '+')` : sql`''`;
  const pieces = [
    day,
    sql`' '`,
    hour,
    sql`':'`,
    M ?? sql`0`,
    sql`':'`,
    S ?? sql`0`,
    sql`'.'`,
    f ?? sql`''`,
    sql`'0'`,
    zone,
  ];
  return sql`IF(${text} RLIKE ${literal(spelling.pattern)}, CAST(concat(${list(pieces)}) AS timestamp), NULL)`;
}

/** A timestamp, or NULL. A date and a time of day are read off the clock, whatever its zone. */
export function timestampOf(text: Sql, { kind, spelling }: Scalar): Sql {
  if (spelling) return parseWithFormat(text, spelling, kind === 'datetime');
  return standard(kind === 'time' ? sql`concat('1970-01-01 ', ${text})` : text, kind === 'datetime');
}

export const hasZone = (text: Sql, { spelling }: Scalar): Sql =>
  sql`${(spelling && part(text, spelling, 'z')) ?? sql`''`} != ''`;
